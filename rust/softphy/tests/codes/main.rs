//! The convolutional decoder, the DQPSK radio and constellation hints, against plain references.

mod bcjr;
mod constellation;
mod dqpsk;
mod promise;
