//! The part of a link that differs between schemes: how a damaged block is made whole.
//!
//! A block's *data* is a piece of the packet stream. Its *body* is that data as a frame carries it,
//! and its *image* is the body followed by a check: the FCS of a frame that carries this block
//! alone and has no flags. Requests speak of the image.

use super::label::{Content, Label};
use super::mac::Framing;
use super::reception::{Reception, SoftByte};
use super::request::Request;
use crate::frame::Hint;
use std::ops::Range;

/// Tells whether a candidate is the body of one block, by the FCS that its frame would have.
pub(super) struct BlockCheck<'a> {
    pub framing: &'a Framing,
    pub session: u32,
    pub number: u32,
}

impl BlockCheck<'_> {
    /// The FCS of the frame that carries `body` as this block in `form`. It is affine in `body`.
    pub fn fcs(&self, form: u8, body: &[u8]) -> Vec<u8> {
        let number = self.number;
        self.fcs_under(Label::of(Content::Block { number, form }), body)
    }

    fn fcs_under(&self, label: Label, body: &[u8]) -> Vec<u8> {
        let mut psdu = label.frame(self.framing, self.session, body);
        psdu.split_off(psdu.len() - self.fcs_bytes())
    }

    pub fn fcs_bytes(&self) -> usize {
        self.framing.layout.fcs.bytes()
    }

    /// The body in `image`, if the FCS after it is right.
    pub fn verify(&self, form: u8, image: &[u8]) -> Option<Vec<u8>> {
        let (body, fcs) = image.split_at(image.len() - self.fcs_bytes());
        (self.fcs(form, body) == fcs).then(|| body.to_vec())
    }
}

/// A block's image from a frame whose FCS failed. The body has at least one byte.
pub(super) struct DamagedCopy {
    pub form: u8,
    pub image: Vec<u8>,
    pub hints: Vec<Hint>,
    pub hint_bits: usize,
}

impl DamagedCopy {
    /// The copy whose body and check are these `parts` of `frame`.
    pub fn of(
        frame: &Reception,
        parts: [Range<usize>; 2],
        label: Label,
        block: &BlockCheck,
    ) -> Self {
        let per_byte = 8 / frame.hint_bits;
        let hints = |part: Range<usize>| &frame.hints[part.start * per_byte..part.end * per_byte];
        let mut image = parts.clone().map(|part| &frame.psdu[part]).concat();
        if let Content::Block { form, .. } = label.content {
            // The check is the frame's FCS, which the label's flags change by a known amount.
            let (body, check) = image.split_at_mut(parts[0].len());
            let (flagged, plain) = (block.fcs_under(label, body), block.fcs(form, body));
            let differences = flagged.iter().zip(plain).map(|(a, b)| a ^ b);
            check
                .iter_mut()
                .zip(differences)
                .for_each(|(byte, d)| *byte ^= d);
        }
        Self {
            form: label.content.form(),
            image,
            hints: parts.map(hints).concat(),
            hint_bits: frame.hint_bits,
        }
    }

    pub fn soft_bytes(&self) -> Vec<SoftByte> {
        SoftByte::graded(&self.image, &self.hints, self.hint_bits)
    }
}

/// One scheme, at either end of one session. The defaults are whole-frame ARQ.
///
/// What a receiver is given may, rarely, belong to another block or have the wrong length, and a
/// scheme must get past that. It need not be certain of what it returns: packets have their CRC-32.
pub(super) trait Recovery: Send {
    /// How many forms, 1 or 2, a block takes in turn as it is sent again and again.
    fn forms(&self) -> u8 {
        1
    }

    /// The data that fits in a body of `body_bytes`.
    fn capacity(&self, body_bytes: usize) -> usize {
        body_bytes
    }

    /// The body that carries `data`.
    fn encode(&self, data: &[u8], _form: u8) -> Vec<u8> {
        data.to_vec()
    }

    /// The data in an undamaged body.
    fn decode(&self, body: &[u8], _form: u8) -> Vec<u8> {
        body.to_vec()
    }

    /// Takes a damaged copy of a block, and gives the block's data if that is now known.
    fn add_copy(&mut self, _block: &BlockCheck, _copy: &DamagedCopy) -> Option<Vec<u8>> {
        None
    }

    /// What to ask for a block that is not yet known.
    fn request(&self, _number: u32) -> Request {
        Request::Whole
    }

    /// The length of the answer to `request`. Answers follow each other without any header, so it
    /// depends on nothing else. It is 0 for a request that the scheme never makes.
    fn answer_bytes(&self, _request: &Request) -> usize {
        0
    }

    /// The share of a body of `body_bytes` that `request` does not cost again.
    fn useful_share(&self, request: &Request, body_bytes: usize) -> f32 {
        match request {
            Request::Whole => 0.0,
            _ => (1.0 - self.answer_bytes(request) as f32 / body_bytes as f32).max(0.0),
        }
    }

    /// The sender's answer to `request`, which is then cut or padded to [`Self::answer_bytes`].
    fn answer(&self, _image: &[u8], _request: &Request) -> Vec<u8> {
        Vec::new()
    }

    /// Takes an answer, with `None` for bytes that were lost, and gives the block's data if that
    /// is now known.
    fn add_answer(
        &mut self,
        _block: &BlockCheck,
        _request: &Request,
        _answer: &[Option<SoftByte>],
    ) -> Option<Vec<u8>> {
        None
    }

    /// The bytes of the image that the answer to `request` repeats.
    fn repeated(&self, _request: &Request) -> Vec<Range<usize>> {
        Vec::new()
    }

    /// Drops what was kept for a block, whose data is now known.
    fn forget(&mut self, _block: &BlockCheck, _data: &[u8]) {}
}
