//! The soft combiner.

use crate::convert::{Any, Dict, Numbers, bytes, bytes_or_none, counters_dict, dict, integer};
use crate::error::Result;
use crate::shared::Shared;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyType};
use softphy::frame::Hint;
use softphy::link::combining::{self, Config, Reception};

/// Makes whole frames of damaged copies, from retransmissions or from several receivers.
///
/// `budget` is the chance of a wrong repair that one frame may take; None leaves it at the radio's
/// default. Copies are kept for `timeout` seconds, and `capacity` of them at most. With `single`, one
/// damaged copy may be repaired by its hints alone.
#[pyclass(frozen, subclass, weakref, module = "softphy")]
pub struct Combiner {
    combiner: Shared<combining::Combiner>,
    own_hint_bits: usize,
}

#[pymethods]
impl Combiner {
    #[new]
    #[pyo3(signature = (phy = "802154", budget = None, timeout = 1.0, capacity = 256, single = true))]
    fn new(
        phy: &str,
        budget: Option<f64>,
        timeout: f64,
        capacity: i64,
        single: bool,
    ) -> Result<Self> {
        let phy = softphy::radio::find(phy)?.phy;
        let mut config = Config::new(phy);
        config.budget = budget.unwrap_or(config.budget);
        config.capacity = integer("capacity", capacity)?;
        (config.timeout_s, config.single) = (timeout, single);
        Ok(Self {
            combiner: Shared::new(combining::Combiner::new(config)?),
            own_hint_bits: phy.hint_bits(),
        })
    }

    /// A subclass of bytes, whose instances carry the marks of a repair.
    #[classattr]
    #[pyo3(name = "Frame")]
    fn frame_class(py: Python<'_>) -> PyResult<Any<'_>> {
        let members = dict!(py, {
            "__module__": "softphy",
            "__qualname__": "Combiner.Frame",
            "__doc__": "A PSDU as bytes, with the attributes `repaired` and `copies`.",
        });
        (py.get_type::<PyType>()).call1(("Frame", (py.get_type::<PyBytes>(),), members))
    }

    /// Takes a copy that was received at `now` seconds, and lists the PSDUs that it completes.
    ///
    /// `hints` is None for a radio that gives none. `source` numbers the receiver, if there are
    /// several.
    #[pyo3(signature = (psdu, hints, hint_bits, now, llrs = None, source = None))]
    fn push<'py>(
        &self,
        psdu: &Any<'py>,
        hints: &Any<'py>,
        hint_bits: i64,
        now: f64,
        llrs: Option<&Any<'py>>,
        source: Option<i64>,
    ) -> Result<Vec<Any<'py>>> {
        let (py, psdu, hints) = (
            psdu.py(),
            bytes(psdu, "psdu")?,
            bytes_or_none(hints, "hints")?,
        );
        let hint_bits = match integer("hint_bits", hint_bits)? {
            0 => self.own_hint_bits,
            given => given,
        };
        let (llrs, parsed) = (
            Numbers::optional(llrs, "llrs")?,
            Hint::parse(&hints, hint_bits, psdu.len()),
        );
        let mut copy = Reception::new(&psdu);
        if !hints.is_empty() {
            copy = copy.with_hints(parsed.as_ref().map_err(Clone::clone)?, hint_bits);
        }
        if let Some(llrs) = llrs.as_ref().filter(|llrs| !llrs.items().is_empty()) {
            copy = copy.with_llrs(llrs.items());
        }
        if let Some(source) = source {
            copy = copy.with_source(integer("source", source)?);
        }
        let whole = self
            .combiner
            .work(py, |combiner| combiner.push(copy, now))?;
        let marked = |whole: combining::Combined| {
            let frame = py.get_type::<Self>().call_method1("Frame", (whole.psdu,))?;
            frame.setattr("repaired", whole.repaired)?;
            frame.setattr("copies", whole.copies)?;
            Ok(frame)
        };
        whole.into_iter().map(marked).collect()
    }

    /// The totals so far, by name.
    fn counters<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        counters_dict(py, self.combiner.step(py, |combiner| combiner.counters()))
    }

    /// An estimate of how many repairs so far were wrong, which trusts no hint.
    fn expected_wrong_repairs(&self, py: Python) -> f64 {
        (self.combiner).step(py, |combiner| combiner.expected_wrong_repairs())
    }
}
