//! What the receivers and transmitters of all radios share: `softphy/radio.h`.

use crate::frame::FrameView;
use crate::names::c_name;
use crate::pointers::{destroy, input, object, output};
use crate::status::{Failure, status};
use crate::{SOFTPHY_ERROR_PARAMETER, softphy_frame, softphy_sample, softphy_status};
use libc::{c_char, size_t};
use softphy::frame::SoftFrame;
use softphy::phy::{Receiver, Transmitter};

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
    pub(crate) fn new(receiver: impl Receiver + 'static) -> Self {
        Self {
            receiver: Box::new(receiver),
            frames: Vec::new(),
            views: Vec::new(),
            counters: Vec::new(),
        }
    }

    /// Replaces the frames on offer by those that `step` completes, and counts them.
    fn advance(&mut self, step: impl FnOnce(&mut dyn Receiver, &mut Vec<SoftFrame>)) -> usize {
        self.views.clear();
        self.frames.clear();
        step(self.receiver.as_mut(), &mut self.frames);
        self.views.extend(self.frames.iter().map(FrameView::of));
        self.views.len()
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_receiver_push(
    receiver: *mut softphy_receiver,
    samples: *const softphy_sample,
    sample_count: size_t,
    frame_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let receiver = object(receiver, "receiver")?;
        let samples = input(samples, sample_count, "samples")?;
        let frame_count = output(frame_count, "frame_count")?;
        frame_count.write(receiver.advance(|receiver, frames| receiver.push(samples, frames)));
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
        let frame_count = output(frame_count, "frame_count")?;
        frame_count.write(receiver.advance(|receiver, frames| receiver.finish(frames)));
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
    pub(crate) fn new(transmitter: impl Transmitter + 'static) -> Self {
        Self {
            transmitter: Box::new(transmitter),
            burst: Vec::new(),
        }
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
    status(|| unsafe {
        let transmitter = object(transmitter, "transmitter")?;
        let psdu = input(psdu, psdu_bytes, "psdu")?;
        let samples = output(samples, "samples")?;
        let sample_count = output(sample_count, "sample_count")?;
        transmitter.burst = transmitter.transmitter.modulate(psdu)?;
        samples.write(transmitter.burst.as_ptr());
        sample_count.write(transmitter.burst.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_transmitter_free(transmitter: *mut softphy_transmitter) {
    unsafe { destroy(transmitter) }
}
