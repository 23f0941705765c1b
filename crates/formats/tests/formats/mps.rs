//! Comments in MPS files, and columns that COLUMNS leaves out.

use bilinea_formats::Format::Mps;

use crate::{parse, read, show, text_of};

#[test]
fn any_line_may_end_in_a_dollar_comment() {
    let files = "mps-fixed-spaces.mps mps-bounds.mps mps-ranges.mps mps-qcmatrix-range.mps mps-qsection.mps \
        gurobi-style-d.mps scip-d.mps pyomo-d.mps mps-only-in-products.mps";
    for file in files.split(' ') {
        for comment in ["$", "$ 5", "$ größe in € or $, and a good many words more than a line has fields"] {
            let text = text_of(file);
            let trailing = text.lines().map(|line| format!("{line}   {comment}\n"));
            let aligned = text.lines().map(|line| format!("{line:39} {comment}\n"));
            let between = text.lines().map(|line| format!("{line}\n{comment}\n      {comment}\n"));
            for commented in [String::from_iter(trailing), String::from_iter(aligned), String::from_iter(between)] {
                assert_eq!(parse(Mps, &commented), read(file), "{commented}");
            }
        }
    }
}

#[test]
fn a_name_may_start_with_a_dollar() {
    let text = "NAME $m\nOBJNAME\n $o\nROWS\n N $o $cost\n L $r\nCOLUMNS\n $x $o 1 $r 2 $each\nRHS\n $v $r 3\n\
        BOUNDS\n UP $b $x 4 $most\n UP $b $y 5\nSOS\n S1 $s\n $x:1\n $y 2\nQUADOBJ\n $x $z 6 $both\nENDATA";
    let expected = "Minimise +1$x+6$x*$z; +2$x in [-inf,3]; One $x $y; $x [0,4]; $y [0,5]; $z [0,inf]";
    let model = parse(Mps, text);
    assert_eq!((&*show(&model), &*model.name, &*model.sets[0].name), (expected, "$m", "$s"));
}

#[test]
fn a_fixed_name_may_hold_a_dollar() {
    let text = "ROWS\n N  US $      $ the cost\nCOLUMNS\n    $ 1 bill  US $      2              $ each\nENDATA";
    assert_eq!(show(&parse(Mps, text)), "Minimise +2$ 1 bill; $ 1 bill [0,inf]");
}

#[test]
fn a_bound_or_a_product_may_bring_in_a_column() {
    for (tail, row, column) in [
        ("BOUNDS\n UP y 5", "", "y [0,5]"),
        ("BOUNDS\n FR b y", "", "y [-inf,inf]"),
        ("BOUNDS\n MI y", "", "y [-inf,inf]"),
        ("BOUNDS\n BV b y 1", "", "y int [0,1]"),
        ("BOUNDS\n LI b y 2\n UI b y 10E20", "", "y int [2,inf]"),
        ("BOUNDS\n SC y 4", "", "y semi [0,4]"),
        ("BOUNDS\n PL b x\n FR b 7", "", "7 [-inf,inf]"),
        ("BOUNDS\n UP b y 1\n UP other z 1", "", "y [0,1]"),
        ("QCMATRIX r\n y y 3", "+3y*y", "y [0,inf]"),
        ("QSECTION r\n x y 3\nBOUNDS\n UP b y 2", "+3x*y", "y [0,2]"),
    ] {
        let model = parse(Mps, format!("ROWS\n N o\n L r\nCOLUMNS\n x o 1\n{tail}\nENDATA"));
        assert_eq!(show(&model), format!("Minimise +1x; {row} in [-inf,0]; x [0,inf]; {column}"));
    }
}

#[test]
fn columns_may_be_empty_or_missing() {
    for columns in ["COLUMNS\n", ""] {
        let model = parse(Mps, format!("ROWS\n N o\n{columns}RHS\nQMATRIX\n x y 1\n y x 1\nENDATA"));
        assert_eq!(show(&model), "Minimise +1x*y; x [0,inf]; y [0,inf]");
    }
}
