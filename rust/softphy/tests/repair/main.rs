//! Repair without resending: soft combining and SPaC.

mod budget;
mod combining;
mod copies;
mod radios;
mod spac;
