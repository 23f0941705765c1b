//! The protocol between ranks, on threads whose messages take a random time.

mod cover;
mod failures;
mod job;
