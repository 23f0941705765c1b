#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bilinea_fuzz::model(bytes, bilinea_formats::Format::Nl));
