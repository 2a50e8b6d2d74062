//! Where `run` puts its results.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use algiz_value::data;
use algiz_value::{PrimType, Value, ValueType};

use crate::cli::files;
use crate::failure::{Failure, Outcome};

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Text,
    Binary,
    Npy,
    Png,
}

/// The files that the results go to: one for all of them, or one for each.
pub struct Outputs(Vec<(PathBuf, Format)>);

impl Outputs {
    /// Refuses what the types show cannot be written, so that no run is wasted on it.
    pub fn new(paths: &[PathBuf], usual: Format, types: &[ValueType]) -> Outcome<Self> {
        let outputs: Vec<_> =
            paths.iter().map(|it| (it.clone(), Format::of(it).unwrap_or(usual))).collect();
        if !matches!(outputs[..], [] | [(_, Format::Text | Format::Binary)])
            && outputs.len() != types.len()
        {
            let (wanted, given) = (types.len(), outputs.len());
            return Err(Failure::usage(format!(
                "the entry needs one -o for each result, which makes {wanted} and not {given}; only \
                 a text or binary file takes several"
            )));
        }
        for (at, ((path, format), ty)) in outputs.iter().zip(types).enumerate() {
            if *format == Format::Png && !is_picture(*ty) {
                return Err(not_a_picture(path, &format!("the result is a {ty}")));
            } else if paths[..at].contains(path) {
                return Err(Failure::usage(format!("two results would go to {}", path.display())));
            }
        }
        Ok(Self(outputs))
    }

    pub fn write(&self, results: &[Value], usual: Format) -> Outcome {
        if self.0.is_empty() {
            return files::print(|out| results.iter().try_for_each(|it| usual.write(it, out)));
        }
        let file = |(at, (path, format)): (usize, &(PathBuf, Format))| {
            let (own, mut bytes) =
                (if self.0.len() == 1 { results } else { &results[at..=at] }, Vec::new());
            let written = own.iter().try_for_each(|result| format.write(result, &mut bytes));
            written.map(|()| (path.clone(), bytes)).map_err(|error| match format {
                Format::Png => not_a_picture(path, &error.to_string()),
                _ => Failure::usage(format!("cannot write {}: {error}", path.display())),
            })
        };
        files::write_all(&self.0.iter().enumerate().map(file).collect::<Outcome<Vec<_>>>()?)
    }
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "txt" => Some(Self::Text),
            "bin" => Some(Self::Binary),
            "npy" => Some(Self::Npy),
            "png" => Some(Self::Png),
            _ => None,
        }
    }

    fn write(self, value: &Value, mut out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Text => writeln!(out, "{value}"),
            Self::Binary => data::write_binary(value, &mut out),
            Self::Npy => data::write_npy(value, &mut out),
            Self::Png => write_png(value, out),
        }
    }
}

fn is_picture(ValueType { elem, rank }: ValueType) -> bool {
    let has_levels = elem.is_float() || matches!(elem, PrimType::Bool | PrimType::U8);
    has_levels && rank == 3 || rank == 2
}

fn not_a_picture(path: &Path, cause: &str) -> Failure {
    Failure::usage(format!(
        "cannot write {}: {cause}; a picture is a [height][width] array, or a [height][width][3] or \
         [4] array of u8, bool or floats",
        path.display()
    ))
}

/// Floats go from 0 to 1. An integer of 32 bits is `0xRRGGBB`, as in Futhark, and any other is a
/// grey from 0 to 255.
fn write_png(value: &Value, out: &mut dyn Write) -> io::Result<()> {
    let (elem, shape) = (value.ty().elem, value.shape());
    let is_packed = matches!(elem, PrimType::I32 | PrimType::U32);
    let wrong_shape = || io::Error::other(format!("the result has the shape {shape:?}"));
    let colour = match shape[2..] {
        [] if is_packed => png::ColorType::Rgb,
        [] => png::ColorType::Grayscale,
        [3] => png::ColorType::Rgb,
        [4] => png::ColorType::Rgba,
        _ => return Err(wrong_shape()),
    };
    let side =
        |size: u64| u32::try_from(size).ok().filter(|&size| size > 0).ok_or_else(wrong_shape);
    let mut encoder = png::Encoder::new(out, side(shape[1])?, side(shape[0])?);
    encoder.set_color(colour);
    let mut pixels = Vec::new();
    for scalar in value.scalars() {
        match (scalar.as_float(), scalar.as_int().unwrap_or(0)) {
            (Some(level), _) => pixels.push((level * 255.0).round() as u8),
            (_, rgb) if is_packed => pixels.extend(&(rgb as u32).to_be_bytes()[1..]),
            (_, bit) if elem == PrimType::Bool => pixels.push(255 * bit as u8),
            (_, level) => pixels.push(level.clamp(0, 255) as u8),
        }
    }
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    Ok(writer.finish()?)
}
