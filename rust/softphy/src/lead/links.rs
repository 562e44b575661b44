//! What a receiver knows of each link, in a table of bounded size.

use super::cipher::Key;
use super::extractor::{PilotExtractor, Pilots};
use super::header::{BLOCK_BYTES, Header, block_checksums, link_hash};
use super::mac::{self, Addresses, Protection};

/// A link that has been silent for longer no longer collides with another of its hash.
const LIVE_SECONDS: f64 = 60.0;
/// Addresses further than this from a link's, of their 96 bits, are not that link's.
const MAX_WRONG_ADDRESS_BITS: u32 = 24;
/// Noise alone seldom overrules so many of a block's pilots.
const OVERRULED_PILOTS: usize = 6;

pub(super) struct Link {
    addresses: Addresses,
    hash: u8,
    last_frame_s: f64,
    extractor: PilotExtractor,
    /// The key that last decrypted a frame, and that frame's first encrypted byte.
    key: Option<(Key, usize)>,
    purged: [bool; 2],
}

impl Link {
    fn unpurged(&self) -> Pilots {
        let mut pilots = self.extractor.predict();
        for (mask, purged) in pilots.mask.chunks_mut(BLOCK_BYTES).zip(self.purged) {
            if purged {
                mask.fill(0);
            }
        }
        pilots
    }

    /// The pilots that hold without a keystream.
    pub fn clear_pilots(&self) -> Pilots {
        let mut pilots = self.unpurged();
        if let Some((_, encrypted)) = self.key {
            pilots.keep_first(encrypted);
        }
        pilots
    }

    /// The pilots of the frame with this `header`, as they were sent.
    pub fn pilots(&self, header: &Header) -> Pilots {
        let Some(protection) = &header.protection else {
            return self.clear_pilots();
        };
        let mut pilots = self.unpurged();
        if let Some((key, _)) = &self.key {
            pilots.encrypt(key, &self.addresses, protection);
        }
        pilots.add_cipher_header(protection);
        pilots
    }

    /// Drops the pilots of each block of a damaged frame's `head` that were mispredicted, until the
    /// block is next received whole. Gives the number of such blocks.
    ///
    /// The paper purges on a failed checksum alone, which on a weak link is mostly the noise's doing.
    pub fn purge(&mut self, header: &Header, pilots: &Pilots, head: &[u8]) -> usize {
        let first = pilots.score(&head[..head.len().min(BLOCK_BYTES)]).1;
        let (overruled, checksums) = ([first, pilots.score(head).1 - first], block_checksums(head));
        let mut count = 0;
        for (block, purged) in self.purged.iter_mut().enumerate() {
            if checksums[block] == header.block_checksums[block] {
                *purged = false;
            } else if overruled[block] >= OVERRULED_PILOTS {
                (*purged, count) = (true, count + 1);
            }
        }
        count
    }

    fn learn(&mut self, head: &[u8], keys: &[Key], now: f64) {
        let last = self.key.take().map(|(key, _)| key);
        let decrypted = |key: &Key| Some((key.decrypt(head)?, key.clone()));
        match (
            last.iter().chain(keys).find_map(decrypted),
            Protection::of(head),
        ) {
            (Some((plain, key)), Some(protection)) => {
                self.extractor.learn(&plain, now);
                self.key = Some((key, protection.start()));
            }
            _ => self.extractor.learn(head, now),
        }
        (self.last_frame_s, self.purged) = (now, [false; 2]);
    }
}

/// Several live links have the hash.
pub(super) struct Collision;

pub(super) struct Links {
    /// The one heard longest ago is first.
    #[expect(clippy::vec_box, reason = "links are large, and each frame moves one")]
    links: Vec<Box<Link>>,
    capacity: usize,
    keys: Vec<Key>,
    blank: PilotExtractor,
    pub evictions: u64,
}

impl Links {
    pub fn new(capacity: usize, keys: Vec<Key>, blank: PilotExtractor) -> Self {
        Self {
            links: Vec::new(),
            capacity,
            keys,
            blank,
            evictions: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.links.len()
    }

    /// The link with this `hash`, of which there may be none.
    pub fn by_hash(&mut self, hash: u8, now: f64) -> Result<Option<&mut Link>, Collision> {
        let mut found = self.links.iter_mut().rev().filter(|link| link.hash == hash);
        match (found.next(), found.next()) {
            (_, Some(older)) if (now - older.last_frame_s).abs() <= LIVE_SECONDS => Err(Collision),
            (latest, _) => Ok(latest.map(Box::as_mut)),
        }
    }

    /// The one link whose addresses are nearest those in a damaged `head`, if they are near.
    pub fn nearest(&self, head: &[u8]) -> Option<&Link> {
        let received = head.get(..mac::MIN_HEADER_BYTES)?.get(mac::ADDRESSES)?;
        let distance = |link: &Link| -> u32 {
            link.addresses
                .iter()
                .zip(received)
                .map(|(a, b)| (a ^ b).count_ones())
                .sum()
        };
        let all = || self.links.iter().map(Box::as_ref);
        let least = all()
            .map(distance)
            .min()
            .filter(|&least| least <= MAX_WRONG_ADDRESS_BITS)?;
        let mut nearest = all().filter(|link| distance(link) == least);
        nearest.next().filter(|_| nearest.next().is_none())
    }

    /// Learns from the `head` of a valid frame, if it is a data frame.
    pub fn learn(&mut self, head: &[u8], now: f64) {
        let Some(addresses) = mac::addresses(head).filter(|_| self.capacity > 0) else {
            return;
        };
        let mut link = match self
            .links
            .iter()
            .rposition(|link| link.addresses == addresses)
        {
            Some(index) => self.links.remove(index),
            None => Box::new(Link {
                addresses,
                hash: link_hash(&addresses),
                last_frame_s: now,
                extractor: self.blank.clone(),
                key: None,
                purged: [false; 2],
            }),
        };
        link.learn(head, &self.keys, now);
        if self.links.len() == self.capacity {
            self.links.remove(0);
            self.evictions += 1;
        }
        self.links.push(link);
    }
}
