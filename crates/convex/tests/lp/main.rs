//! Tests of the LP. They are one program, because linking is slow.

mod cold;
mod interfaces;
mod interior;
mod linking;
mod programs;
