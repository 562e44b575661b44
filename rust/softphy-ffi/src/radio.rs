//! What the receivers and transmitters of all radios share: `softphy/radio.h`.

use crate::descriptor::named_radio;
use crate::frame::{FrameView, softphy_frame};
use crate::names::c_name;
use crate::options::settings;
use crate::pointers::{create, destroy, input, object, output};
use crate::softphy_sample;
use crate::status::{Failure, Result, SOFTPHY_ERROR_PARAMETER, softphy_status, status};
use libc::{c_char, size_t};
use softphy::frame::SoftFrame;
use softphy::phy::{Receiver, Transmitter};
use softphy::radio::{Radio, Settings};

#[repr(C)]
pub struct softphy_counter {
    pub name: *const c_char,
    pub value: u64,
}

pub struct softphy_receiver {
    receiver: Box<dyn Receiver>,
    frames: Vec<SoftFrame>,
    views: Vec<FrameView>,
    counters: Vec<softphy_counter>,
}

impl softphy_receiver {
    pub(crate) fn new(radio: &Radio, sample_rate: f64, settings: &Settings) -> Result<Self> {
        Ok(Self {
            receiver: radio.new_rx(sample_rate, settings)?,
            frames: Vec::new(),
            views: Vec::new(),
            counters: Vec::new(),
        })
    }

    /// Replaces the frames on offer, and counts them.
    fn offer(&mut self, frames: Vec<SoftFrame>) -> usize {
        self.frames = frames;
        self.views = self.frames.iter().map(FrameView::of).collect();
        self.views.len()
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_new(
    radio: *const c_char,
    sample_rate: f64,
    options: *const c_char,
    receiver: *mut *mut softphy_receiver,
) -> softphy_status {
    unsafe {
        create(receiver, || {
            softphy_receiver::new(named_radio(radio)?, sample_rate, &settings(options)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_antennas(
    receiver: *mut softphy_receiver,
    antennas: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let count = object(receiver, "receiver")?.receiver.antennas();
        output(antennas, "antennas")?.write(count);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_push(
    receiver: *mut softphy_receiver,
    samples: *const softphy_sample,
    sample_count: size_t,
    frame_count: *mut size_t,
) -> softphy_status {
    unsafe { softphy_receiver_push_antennas(receiver, &samples, 1, sample_count, frame_count) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_push_antennas(
    receiver: *mut softphy_receiver,
    streams: *const *const softphy_sample,
    stream_count: size_t,
    sample_count: size_t,
    frame_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let receiver = object(receiver, "receiver")?;
        let streams = input(streams, stream_count, "streams")?.iter();
        let streams = streams.map(|&samples| input(samples, sample_count, "samples"));
        let streams = streams.collect::<Result<Vec<_>>>()?;
        let (frame_count, mut frames) = (output(frame_count, "frame_count")?, Vec::new());
        receiver.receiver.push_antennas(&streams, &mut frames)?;
        frame_count.write(receiver.offer(frames));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_finish(
    receiver: *mut softphy_receiver,
    frame_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let receiver = object(receiver, "receiver")?;
        let (frame_count, mut frames) = (output(frame_count, "frame_count")?, Vec::new());
        receiver.receiver.finish(&mut frames);
        frame_count.write(receiver.offer(frames));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_frame(
    receiver: *mut softphy_receiver,
    index: size_t,
    frame: *mut *const softphy_frame,
) -> softphy_status {
    status(|| unsafe {
        let views = &object(receiver, "receiver")?.views;
        let view = views.get(index).ok_or_else(|| {
            let message = format!("index: {index} is not below the {} frames", views.len());
            Failure::new(SOFTPHY_ERROR_PARAMETER, message)
        })?;
        output(frame, "frame")?.write(&view.frame);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_counters(
    receiver: *mut softphy_receiver,
    counters: *mut *const softphy_counter,
    count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let receiver = object(receiver, "receiver")?;
        let (counters, count) = (output(counters, "counters")?, output(count, "count")?);
        let convert = |(name, value)| softphy_counter {
            name: c_name(name),
            value,
        };
        let totals = receiver.receiver.counters();
        receiver.counters = totals.into_iter().map(convert).collect();
        counters.write(receiver.counters.as_ptr());
        count.write(receiver.counters.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_free(receiver: *mut softphy_receiver) {
    unsafe { destroy(receiver) }
}

pub struct softphy_transmitter {
    transmitter: Box<dyn Transmitter>,
    burst: Vec<softphy_sample>,
}

impl softphy_transmitter {
    pub(crate) fn new(radio: &Radio, sample_rate: f64, settings: &Settings) -> Result<Self> {
        Ok(Self {
            transmitter: radio.new_tx(sample_rate, settings)?,
            burst: Vec::new(),
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_transmitter_new(
    radio: *const c_char,
    sample_rate: f64,
    options: *const c_char,
    transmitter: *mut *mut softphy_transmitter,
) -> softphy_status {
    unsafe {
        create(transmitter, || {
            softphy_transmitter::new(named_radio(radio)?, sample_rate, &settings(options)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_transmitter_modulate(
    transmitter: *mut softphy_transmitter,
    psdu: *const u8,
    psdu_bytes: size_t,
    samples: *mut *const softphy_sample,
    sample_count: *mut size_t,
) -> softphy_status {
    let none = std::ptr::null();
    unsafe {
        softphy_transmitter_modulate_with(
            transmitter,
            psdu,
            psdu_bytes,
            none,
            samples,
            sample_count,
        )
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_transmitter_modulate_with(
    transmitter: *mut softphy_transmitter,
    psdu: *const u8,
    psdu_bytes: size_t,
    options: *const c_char,
    samples: *mut *const softphy_sample,
    sample_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let transmitter = object(transmitter, "transmitter")?;
        let psdu = input(psdu, psdu_bytes, "psdu")?;
        let samples = output(samples, "samples")?;
        let sample_count = output(sample_count, "sample_count")?;
        transmitter.burst = transmitter
            .transmitter
            .modulate_with(psdu, &settings(options)?)?;
        samples.write(transmitter.burst.as_ptr());
        sample_count.write(transmitter.burst.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_transmitter_free(transmitter: *mut softphy_transmitter) {
    unsafe { destroy(transmitter) }
}
