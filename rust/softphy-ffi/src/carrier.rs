//! Carrier sense: `softphy/carrier.h`.

use crate::options::{Options, settings};
use crate::pointers::{create, destroy, input, object, output};
use crate::status::status;
use crate::{softphy_sample, softphy_status};
use libc::{c_char, size_t};
use softphy::frame::Phy;
use softphy::phy::carrier::{CarrierSense, Change, SenseConfig};

pub struct softphy_carrier_sense {
    sense: CarrierSense,
    changes: Vec<softphy_carrier_change>,
}

#[repr(C)]
pub struct softphy_carrier_change {
    pub offset: u64,
    pub power_dbfs: f64,
    pub busy: bool,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_carrier_sense_new(
    sample_rate: f64,
    options: *const c_char,
    sense: *mut *mut softphy_carrier_sense,
) -> softphy_status {
    unsafe {
        create(sense, || {
            let (mut options, mut phy) = (Options::new(&settings(options)?), Phy::Ieee802154);
            options.read("phy", &mut phy)?;
            let mut config = SenseConfig::new(phy, sample_rate);
            let mut threshold_dbfs = f64::NEG_INFINITY;
            options.read("sensing", &mut config.sensing)?;
            options.read("window_seconds", &mut config.window_seconds)?;
            options.read("threshold_dbfs", &mut threshold_dbfs)?;
            options.read("margin_db", &mut config.margin_db)?;
            options.finish()?;
            config.threshold_dbfs = (threshold_dbfs != f64::NEG_INFINITY).then_some(threshold_dbfs);
            Ok(softphy_carrier_sense {
                sense: CarrierSense::new(config)?,
                changes: Vec::new(),
            })
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_carrier_sense_push(
    sense: *mut softphy_carrier_sense,
    samples: *const softphy_sample,
    sample_count: size_t,
    changes: *mut *const softphy_carrier_change,
    change_count: *mut size_t,
) -> softphy_status {
    status(|| unsafe {
        let this = object(sense, "sense")?;
        let samples = input(samples, sample_count, "samples")?;
        let (changes, count) = (
            output(changes, "changes")?,
            output(change_count, "change_count")?,
        );
        let mut found = Vec::new();
        this.sense.push(samples, &mut found);
        let convert = |change: Change| softphy_carrier_change {
            offset: change.offset,
            power_dbfs: change.power_dbfs,
            busy: change.busy,
        };
        this.changes = found.into_iter().map(convert).collect();
        changes.write(this.changes.as_ptr());
        count.write(this.changes.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn softphy_carrier_sense_free(sense: *mut softphy_carrier_sense) {
    unsafe { destroy(sense) }
}
