//! A reading that could surprise is announced, and an ordinary one is not.

use std::cell::RefCell;
use std::sync::Once;

use bilinea_formats::Format::{self, Lp, Mps};

use crate::{parse, text_of};

thread_local! {
    static LOGGED: RefCell<Vec<String>> = RefCell::default();
}

struct Recorder;

impl log::Log for Recorder {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        LOGGED.with_borrow_mut(|logged| logged.push(record.args().to_string()));
    }

    fn flush(&self) {}
}

fn warnings(format: Format, text: &str) -> Vec<String> {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        log::set_logger(&Recorder).unwrap();
        log::set_max_level(log::LevelFilter::Warn);
    });
    LOGGED.take();
    parse(format, text);
    LOGGED.take()
}

#[test]
fn each_doubtful_reading_gives_one_warning_with_its_line() {
    let quadobj = text_of("mps-quadobj.mps");
    for (format, text, expected) in [
        (Lp, &*text_of("lp-ortools-negative-upper.lp"), "7: OR-Tools wrote this file"),
        (Lp, "min x\nbounds\n x <= -3\nend", "3: x has a negative upper bound but keeps"),
        (Lp, "\\Problem name: p\nmin x\nbounds\nx <= 3\n x Free\nend", "5: x is free but keeps its upper bound"),
        (Lp, "min x\nbounds\n x <= 3\n x free\nend", "4: x is free and loses"),
        (Lp, "min x\nst\n x >= 1\n <= 4\nend", "4: this comparison has no name"),
        (Lp, "min (x)\nst\n x >= 1\nend", "1: (x) is read as a name of its own, not as x"),
        (Lp, "min\n (0.5) * x\nend", "2: (0.5) is read as a name of its own"),
        (Lp, "min [ x y ] + x st x >= 1 end", "1: the objective's bracket has no `/ 2`"),
        (Mps, &quadobj.replace("UP bnd y", "UP bnd z"), "18: z is not in COLUMNS"),
        (Mps, &quadobj.replace("QUADOBJ", "QUADOBJ\n z z 1"), "20: z is not in COLUMNS"),
    ] {
        let warnings = warnings(format, text);
        assert!(matches!(&*warnings, [only] if only.starts_with(&format!("test:{expected}"))), "{warnings:?}");
    }
}

#[test]
fn ordinary_forms_give_none() {
    let files = "lp-empty-row.lp lp-one-line.lp lp-product-without-star.lp lp-variable-name-in-parentheses.lp \
        mps-dollar-comment.mps mps-only-in-products.mps nl-short-header.nl";
    for file in files.split(' ') {
        assert_eq!(warnings(Format::from_path(file.as_ref()).unwrap(), &text_of(file)), [""; 0], "{file}");
    }
}
