//! Reading the numbers and the tagged values of a header.

/// What has not been read. Every method gives `None` where the bytes end too soon.
pub(crate) struct Fields<'a> {
    pub rest: &'a [u8],
    pub big_endian: bool,
}

impl<'a> Fields<'a> {
    pub fn little_endian(rest: &'a [u8]) -> Self {
        Self {
            rest,
            big_endian: false,
        }
    }

    pub fn take(&mut self, bytes: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..bytes)
    }

    fn lowest_first<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = *self.take(N)?.first_chunk()?;
        if self.big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.lowest_first().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.lowest_first().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.lowest_first().map(u32::from_le_bytes)
    }

    pub fn i64(&mut self) -> Option<i64> {
        self.lowest_first().map(i64::from_le_bytes)
    }

    /// So many bytes, behind which the padding up to a multiple of `alignment` is passed.
    pub fn padded(&mut self, bytes: usize, alignment: usize) -> Option<&'a [u8]> {
        let value = self.take(bytes)?;
        self.take(bytes.next_multiple_of(alignment) - bytes);
        Some(value)
    }

    /// A type, a length and a value, as pcapng, TAP and PPI all lay them out.
    pub fn tagged(&mut self, alignment: usize) -> Option<(u16, Self)> {
        let (kind, bytes) = (self.u16()?, self.u16()?);
        let (rest, big_endian) = (self.padded(bytes.into(), alignment)?, self.big_endian);
        Some((kind, Self { rest, big_endian }))
    }
}
