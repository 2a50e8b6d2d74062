//! Unpacks gzip files, and the ZIP archives that NumPy calls `.npz`. An error is the cause, for the user.

use std::io::Read;

use flate2::bufread::{DeflateDecoder, MultiGzDecoder};
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};

/// The most bytes that a compressed file or member may unpack to.
const LIMIT: u64 = 2 << 30;

pub struct Npz<'a> {
    archive: ZipSliceArchive<&'a [u8]>,
    pub members: Vec<Member>,
}

pub struct Member {
    /// Without `.npy`.
    pub name: String,
    method: CompressionMethod,
    place: ZipArchiveEntryWayfinder,
}

/// The contents of a gzip file, and any other file as it is.
pub fn gunzip(bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    match (&bytes[..], bytes.last_chunk()) {
        // The file ends with its size, unless it is cut short. DEFLATE packs at most 1,032 to 1.
        ([0x1f, 0x8b, ..], Some(&size)) => {
            let size = u64::from(u32::from_le_bytes(size));
            let claimed = if size / 1032 <= bytes.len() as u64 { size } else { 0 };
            unpack(MultiGzDecoder::new(&bytes[..]), claimed)
        }
        _ => Ok(bytes),
    }
}

impl<'a> Npz<'a> {
    /// Nothing, if `bytes` are not a ZIP archive.
    pub fn open(bytes: &'a [u8]) -> Result<Option<Self>, String> {
        if !matches!(bytes, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]) {
            return Ok(None);
        }
        let archive = ZipArchive::from_slice(bytes).map_err(damaged)?;
        let (mut members, mut entries) = (Vec::<Member>::new(), archive.entries());
        while let Some(entry) = entries.next_entry().map_err(damaged)? {
            let path = String::from_utf8_lossy(entry.file_path().as_ref()).into_owned();
            if let Some(name) = path.strip_suffix(".npy") {
                let (method, place) = (entry.compression_method(), entry.wayfinder());
                members.push(Member { name: name.into(), method, place });
            }
        }
        if members.is_empty() {
            return Err(
                "this ZIP archive holds no .npy file; unpack it, or save a sheet as CSV".into()
            );
        }
        Ok(Some(Self { archive, members }))
    }

    /// Of two with one name, the later, as in NumPy.
    pub fn find(&self, name: &str) -> Option<&Member> {
        self.members.iter().rfind(|member| member.name == name)
    }

    pub fn read(&self, member: &Member) -> Result<Vec<u8>, String> {
        let entry = self.archive.get_entry(member.place).map_err(damaged)?;
        match member.method {
            CompressionMethod::STORE => {
                let mut bytes = Vec::new();
                entry.verifying_reader(entry.data()).read_to_end(&mut bytes).map_err(damaged)?;
                Ok(bytes)
            }
            CompressionMethod::DEFLATE => unpack(
                entry.verifying_reader(DeflateDecoder::new(entry.data())),
                member.place.uncompressed_size_hint(),
            ),
            _ => Err("it is compressed by another method than DEFLATE".into()),
        }
    }
}

/// A file that `claims` too much is refused at once, and one that lies when it reaches the limit.
fn unpack(packed: impl Read, claimed: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    if claimed <= LIMIT {
        packed.take(LIMIT + 1).read_to_end(&mut bytes).map_err(damaged)?;
    }
    if claimed.max(bytes.len() as u64) > LIMIT {
        let limit = LIMIT >> 30;
        return Err(format!(
            "it unpacks to more than the limit of {limit} GiB; give it uncompressed"
        ));
    }
    Ok(bytes)
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("it is damaged or cut short ({cause})")
}
