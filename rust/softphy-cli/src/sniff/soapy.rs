//! The receiving side of SoapySDR's C API. The library is loaded when first needed, so the command
//! builds and runs without it. The `soapysdr` crate would link it.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char, c_int, c_long, c_longlong, c_void};
use std::ops::RangeInclusive;
use std::ptr::null;
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use libloading::Library;
use softphy::Sample;

/// Only this version: `setupStream` had other arguments before it.
const LIBRARY_NAMES: &[&str] = match cfg!(target_os = "macos") {
    true => &["libSoapySDR.0.8.dylib"],
    false => &[
        "libSoapySDR.so.0.8",
        "libSoapySDR.so.0.8-2",
        "libSoapySDR.so.0.8-3",
    ],
};
const RX: c_int = 1;
const HAS_TIME: c_int = 1 << 2;
const TIMEOUT: c_int = -1;
const CORRUPTION: c_int = -3;
const OVERFLOW: c_int = -4;
const LOG_WARNING: c_int = 4;

#[repr(C)]
struct Range {
    minimum: f64,
    maximum: f64,
    step: f64,
}

#[repr(C)]
struct Kwargs {
    size: usize,
    keys: *const Text,
    values: *const Text,
}

type Handle = *mut c_void;
type Text = *const c_char;
type GetRanges = unsafe extern "C" fn(Handle, c_int, usize, *mut usize) -> *mut Range;
type SetNumber = unsafe extern "C" fn(Handle, c_int, usize, f64) -> c_int;

macro_rules! api {
    ($($field:ident = $symbol:literal ($($argument:ty),*) $(-> $result:ty)?;)+) => {
        struct Api {
            $($field: unsafe extern "C" fn($($argument),*) $(-> $result)?,)+
            _library: Library,
        }

        impl Api {
            fn find_in(library: Library) -> Result<Self, libloading::Error> {
                Ok(Self {
                    // SAFETY: the types are those of SoapySDR 0.8's headers, and the library stays.
                    $($field: *unsafe { library.get($symbol.as_bytes()) }?,)+
                    _library: library,
                })
            }
        }
    };
}

api! {
    free = "SoapySDR_free"(*mut c_void);
    error_name = "SoapySDR_errToStr"(c_int) -> Text;
    register_log_handler = "SoapySDR_registerLogHandler"(extern "C" fn(c_int, Text));
    clear_strings = "SoapySDRStrings_clear"(*mut *mut Text, usize);
    clear_kwargs_list = "SoapySDRKwargsList_clear"(*mut Kwargs, usize);
    last_status = "SoapySDRDevice_lastStatus"() -> c_int;
    last_error = "SoapySDRDevice_lastError"() -> Text;
    enumerate = "SoapySDRDevice_enumerateStrArgs"(Text, *mut usize) -> *mut Kwargs;
    make = "SoapySDRDevice_makeStrArgs"(Text) -> Handle;
    unmake = "SoapySDRDevice_unmake"(Handle) -> c_int;
    antennas = "SoapySDRDevice_listAntennas"(Handle, c_int, usize, *mut usize) -> *mut Text;
    set_antenna = "SoapySDRDevice_setAntenna"(Handle, c_int, usize, Text) -> c_int;
    has_agc = "SoapySDRDevice_hasGainMode"(Handle, c_int, usize) -> bool;
    set_agc = "SoapySDRDevice_setGainMode"(Handle, c_int, usize, bool) -> c_int;
    gains = "SoapySDRDevice_getGainRange"(Handle, c_int, usize) -> Range;
    set_gain = "SoapySDRDevice_setGain"(Handle, c_int, usize, f64) -> c_int;
    frequencies = "SoapySDRDevice_getFrequencyRange"(Handle, c_int, usize, *mut usize) -> *mut Range;
    set_frequency = "SoapySDRDevice_setFrequency"(Handle, c_int, usize, f64, *const Kwargs) -> c_int;
    rates = "SoapySDRDevice_getSampleRateRange"(Handle, c_int, usize, *mut usize) -> *mut Range;
    rate = "SoapySDRDevice_getSampleRate"(Handle, c_int, usize) -> f64;
    set_rate = "SoapySDRDevice_setSampleRate"(Handle, c_int, usize, f64) -> c_int;
    bandwidths = "SoapySDRDevice_getBandwidthRange"(Handle, c_int, usize, *mut usize) -> *mut Range;
    set_bandwidth = "SoapySDRDevice_setBandwidth"(Handle, c_int, usize, f64) -> c_int;
    has_clock = "SoapySDRDevice_hasHardwareTime"(Handle, Text) -> bool;
    setup_stream = "SoapySDRDevice_setupStream"(Handle, c_int, Text, *const usize, usize, *const Kwargs) -> Handle;
    close_stream = "SoapySDRDevice_closeStream"(Handle, Handle) -> c_int;
    activate = "SoapySDRDevice_activateStream"(Handle, Handle, c_int, c_longlong, usize) -> c_int;
    deactivate = "SoapySDRDevice_deactivateStream"(Handle, Handle, c_int, c_longlong) -> c_int;
    read = "SoapySDRDevice_readStream"(Handle, Handle, *const *mut c_void, usize, *mut c_int, *mut c_longlong, c_long) -> c_int;
}

fn api() -> Result<&'static Api> {
    static API: LazyLock<Result<Api, String>> = LazyLock::new(|| {
        // SAFETY: loading SoapySDR runs only its own static constructors.
        let open = |name| unsafe { Library::new(name) };
        let library = LIBRARY_NAMES.iter().find_map(|name| open(name).ok());
        let api = library
            .map_or_else(|| open(&LIBRARY_NAMES[0]), Ok)
            .and_then(Api::find_in);
        let api = api.map_err(|error| error.to_string())?;
        // SAFETY: `log` lives as long as the program.
        unsafe { (api.register_log_handler)(log) };
        Ok(api)
    });
    API.as_ref().map_err(|error| {
        anyhow!("a live radio needs SoapySDR 0.8, as in the package libsoapysdr0.8: {error}")
    })
}

/// Keeps warnings and errors. Drivers also log each step, and a letter for each overflow.
extern "C" fn log(level: c_int, message: Text) {
    use std::io::Write;
    if level <= LOG_WARNING {
        // SAFETY: SoapySDR passes a C string.
        let _ = writeln!(std::io::stderr(), "warning: {}", unsafe { text(message) });
    }
}

/// # Safety
///
/// `pointer` must be null or a C string.
unsafe fn text(pointer: Text) -> String {
    // SAFETY: by this function's contract.
    let text = (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) });
    text.unwrap_or_default().to_string_lossy().into_owned()
}

/// # Safety
///
/// `pointer` must be null, or lead to `count` items that outlive the slice.
unsafe fn items<'a, T>(pointer: *const T, count: usize) -> &'a [T] {
    match pointer.is_null() {
        true => &[],
        // SAFETY: by this function's contract.
        false => unsafe { std::slice::from_raw_parts(pointer, count) },
    }
}

impl Api {
    /// `value`, unless the call that gave it ended in an exception.
    fn checked<T>(&self, value: T) -> Result<T> {
        // SAFETY: both read this thread's own state, and the second gives a C string.
        match unsafe { (self.last_status)() } {
            0 => Ok(value),
            // SAFETY: as above.
            _ => Err(anyhow!(unsafe { text((self.last_error)()) })),
        }
    }

    fn failure(&self, code: c_int) -> anyhow::Error {
        // SAFETY: it gives a static C string for any code.
        let name = || anyhow!(unsafe { text((self.error_name)(code)) });
        self.checked(()).err().unwrap_or_else(name)
    }
}

/// The `driver`, `label`, `serial` and so on of each radio that matches `arguments`.
pub fn enumerate(arguments: &str) -> Result<Vec<BTreeMap<String, String>>> {
    let (api, arguments, mut count) = (api()?, CString::new(arguments)?, 0);
    // SAFETY: the list has `count` dictionaries of C strings, which are copied before it is freed.
    unsafe {
        let list = api.checked((api.enumerate)(arguments.as_ptr(), &mut count))?;
        let copy = |it: &Kwargs| {
            let pairs = items(it.keys, it.size)
                .iter()
                .zip(items(it.values, it.size));
            pairs
                .map(|(&key, &value)| (text(key), text(value)))
                .collect()
        };
        let found = items(list, count).iter().map(copy).collect();
        (api.clear_kwargs_list)(list, count);
        Ok(found)
    }
}

/// The first receiving channel of an open radio.
pub struct Device {
    api: &'static Api,
    handle: Handle,
}

// SAFETY: SoapySDR ties a device to no thread.
unsafe impl Send for Device {}

impl Device {
    pub fn open(arguments: &str) -> Result<Self> {
        let (api, arguments) = (api()?, CString::new(arguments)?);
        // SAFETY: it takes a C string, and gives a device unless it reports an error.
        let handle = api.checked(unsafe { (api.make)(arguments.as_ptr()) })?;
        Ok(Self { api, handle })
    }

    pub fn antennas(&self) -> Result<Vec<String>> {
        let (api, mut count) = (self.api, 0);
        // SAFETY: the list has `count` C strings, which are copied before it is freed.
        unsafe {
            let mut list = api.checked((api.antennas)(self.handle, RX, 0, &mut count))?;
            let names = items(list, count).iter().map(|&it| text(it)).collect();
            (api.clear_strings)(&mut list, count);
            Ok(names)
        }
    }

    pub fn set_antenna(&self, name: &str) -> Result<()> {
        let name = CString::new(name)?;
        // SAFETY: the device is open, and the name is a C string.
        unsafe { (self.api.set_antenna)(self.handle, RX, 0, name.as_ptr()) };
        self.api.checked(())
    }

    pub fn switch_agc_off(&self) -> Result<()> {
        // SAFETY: the device is open.
        unsafe {
            if (self.api.has_agc)(self.handle, RX, 0) {
                (self.api.set_agc)(self.handle, RX, 0, false);
            }
        }
        self.api.checked(())
    }

    pub fn gains_db(&self) -> Result<RangeInclusive<f64>> {
        // SAFETY: the device is open.
        let range = unsafe { (self.api.gains)(self.handle, RX, 0) };
        self.api.checked(range.minimum..=range.maximum)
    }

    pub fn set_gain(&self, gain_db: f64) -> Result<()> {
        self.set(self.api.set_gain, gain_db)
    }

    pub fn frequencies_hz(&self) -> Result<Vec<RangeInclusive<f64>>> {
        self.ranges(self.api.frequencies)
    }

    pub fn set_frequency(&self, hertz: f64) -> Result<()> {
        // SAFETY: the device is open, and the arguments may be null.
        unsafe { (self.api.set_frequency)(self.handle, RX, 0, hertz, null()) };
        self.api.checked(())
    }

    pub fn sample_rates(&self) -> Result<Vec<RangeInclusive<f64>>> {
        self.ranges(self.api.rates)
    }

    /// Returns the rate that the radio took, which may be another.
    pub fn set_sample_rate(&self, rate: f64) -> Result<f64> {
        self.set(self.api.set_rate, rate)?;
        // SAFETY: the device is open.
        self.api
            .checked(unsafe { (self.api.rate)(self.handle, RX, 0) })
    }

    pub fn bandwidths_hz(&self) -> Result<Vec<RangeInclusive<f64>>> {
        self.ranges(self.api.bandwidths)
    }

    pub fn set_bandwidth(&self, hertz: f64) -> Result<()> {
        self.set(self.api.set_bandwidth, hertz)
    }

    /// Starts to receive. Dropping the stream stops that, and discards what is under way.
    pub fn receive(&self) -> Result<Stream<'_>> {
        let api = self.api;
        // SAFETY: the device is open, there is one channel's number, and the arguments may be null.
        let handle =
            unsafe { (api.setup_stream)(self.handle, RX, c"CF32".as_ptr(), &0, 1, null()) };
        let stream = Stream {
            handle: api.checked(handle)?,
            device: self,
        };
        // SAFETY: the stream is this device's.
        match unsafe { (api.activate)(self.handle, handle, 0, 0, 0) } {
            0 => Ok(stream),
            code => Err(api.failure(code)),
        }
    }

    fn set(&self, function: SetNumber, value: f64) -> Result<()> {
        // SAFETY: the device is open.
        unsafe { function(self.handle, RX, 0, value) };
        self.api.checked(())
    }

    fn ranges(&self, function: GetRanges) -> Result<Vec<RangeInclusive<f64>>> {
        let mut count = 0;
        // SAFETY: the list has `count` ranges, which are copied before it is freed.
        unsafe {
            let list = self.api.checked(function(self.handle, RX, 0, &mut count))?;
            let ranges = items(list, count)
                .iter()
                .map(|it| it.minimum..=it.maximum)
                .collect();
            (self.api.free)(list.cast());
            Ok(ranges)
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: every stream borrows the device, so none is left.
        unsafe { (self.api.unmake)(self.handle) };
    }
}

/// What one read gave.
pub enum Reading {
    /// `clock_ns` is the first sample's time, if the radio has a clock.
    Samples {
        count: usize,
        clock_ns: Option<i64>,
    },
    /// Samples were lost.
    Overflow,
    Timeout,
}

pub struct Stream<'a> {
    device: &'a Device,
    handle: Handle,
}

impl Stream<'_> {
    pub fn read(&mut self, samples: &mut [Sample], timeout: Duration) -> Result<Reading> {
        let (api, mut flags, mut time_ns) = (self.device.api, 0, 0);
        let (buffer, room) = (samples.as_mut_ptr().cast(), samples.len());
        let timeout_us = timeout.as_micros() as c_long;
        // SAFETY: the stream has one channel of CF32, which is the layout of `Sample`.
        let result = unsafe {
            (api.read)(
                self.device.handle,
                self.handle,
                &buffer,
                room,
                &mut flags,
                &mut time_ns,
                timeout_us,
            )
        };
        Ok(match result {
            TIMEOUT | 0 => Reading::Timeout,
            OVERFLOW | CORRUPTION => Reading::Overflow,
            ..0 => bail!(api.failure(result)),
            count => Reading::Samples {
                count: room.min(count as usize),
                clock_ns: (flags & HAS_TIME != 0).then_some(time_ns),
            },
        })
    }
}

impl Drop for Stream<'_> {
    fn drop(&mut self) {
        /// Far more reads than a driver has buffers.
        const MAX_STALE_READS: usize = 4096;
        let Device { api, handle } = *self.device;
        // SAFETY: the stream is this device's.
        let has_clock = unsafe {
            (api.deactivate)(handle, self.handle, 0, 0);
            (api.has_clock)(handle, c"".as_ptr())
        };
        // UHD leaves what was under way on the bus for the next stream. Reading would start a
        // HackRF again, but that has no clock, and drops its buffers itself.
        let mut stale = [Sample::ZERO; 4096];
        for _ in (0..MAX_STALE_READS).filter(|_| has_clock) {
            if let Err(_) | Ok(Reading::Timeout) = self.read(&mut stale, Duration::from_millis(2)) {
                break;
            }
        }
        // SAFETY: the stream is not used again.
        unsafe { (api.close_stream)(handle, self.handle) };
    }
}
