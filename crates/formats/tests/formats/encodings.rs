//! Files as people save them.

use std::io::Write;

use bilinea_formats::{Format, read_model, read_text};
use flate2::{Compression, write::GzEncoder};

use crate::{parse, read, refusal, scratch, text_of};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_format_reads_alike_however_it_is_saved() {
    for file in ["scip-d.lp", "scip-d.mps", "osil-nl-tree.osil", "pyomo-d.nl", "qplib-b.qplib"] {
        let text = text_of(file);
        let marked = format!("\u{feff}{text}");
        let variants: [Vec<u8>; 11] = [
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            gzip(marked.as_bytes()),
            marked.into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            format!("\n{}", text.replace('\n', " \n\n")).into(),
            text.replace(' ', "\u{a0}").into(),
            text.trim_end().into(),
            format!("{text}\x1a").into(),
        ];
        for (index, bytes) in variants.iter().enumerate() {
            assert_eq!(parse(Format::from_path(file.as_ref()).unwrap(), bytes), read(file), "{file}, variant {index}");
        }
    }
}

#[test]
fn legacy_code_pages_are_decoded() {
    let name = |format, bytes: &[u8]| parse(format, bytes).variables.first().unwrap().name.clone();
    assert_eq!(name(Format::Lp, b"\\ Gr\xf6\xdfe\nmin\n caf\xe9\nend"), "café");
    let osil = b"<?xml version='1.0' encoding='windows-1251'?>\
        <osil><instanceData><variables><var name='\xff'/></variables></instanceData></osil>";
    assert_eq!(name(Format::Osil, osil), "я");
}

#[test]
fn what_cannot_be_decoded_is_refused() {
    let packed = gzip(text_of("scip-d.lp").as_bytes());
    for (bytes, cause) in [
        (&b"min\n \x95\x5c + y\nend"[..], "save the file as UTF-8"),
        (b"min\n x\0\nend", "test:2: the control character 0x00"),
        (b"\xff\xfe\0\0m\0\0\0", "UTF-32"),
        (b"\xff\xfem\0i", "UTF-16LE"),
        (b"PK\x03\x04", "zip"),
        (&packed[..packed.len() - 9], "cut short"),
    ] {
        assert!(refusal(Format::Lp, bytes).contains(cause), "{cause}");
    }
}

#[test]
fn extensions_come_in_any_case_and_before_gz() {
    let path = scratch("Model.v2.MPS.Gz", gzip(text_of("scip-d.mps").as_bytes()));
    assert_eq!(read_model(&path, None).unwrap(), read("scip-d.mps"));
    assert_eq!(read_text(&path).unwrap(), text_of("scip-d.mps"));
    assert_eq!(Format::from_path("lp.gz".as_ref()), None);
    assert_eq!("OSiL".parse(), Ok(Format::Osil));
}
