//! Tables of numbers: CSV with any usual separator, and what `np.savetxt` writes.
//!
//! Only what cannot be data is skipped: comments, empty rows and columns, and labels above the first
//! number. What could be read in two ways is refused. An error is the cause, with its line.

use std::ops::Range;
use std::path::Path;

use algiz_value::{Array, PrimType, ValueType, decode};
use csv_core::{ReadFieldResult, ReaderBuilder};

use super::cells::{self, DecimalMark};

/// In the order in which they are tried: a comma beside another separator is a decimal comma.
const SEPARATORS: [u8; 4] = [b'\t', b';', b'|', b','];

#[derive(Default)]
pub struct Table {
    /// The text of all cells, one after another.
    text: String,
    /// The names of the columns, if a row above the data has them.
    header: Option<Row>,
    rows: Vec<Row>,
    /// The positions in a row that hold data.
    columns: Range<usize>,
    /// None for runs of white space.
    separator: Option<u8>,
    mark: DecimalMark,
    doubt_on_labels: Option<String>,
}

#[derive(Clone)]
struct Row {
    line: usize,
    cells: Vec<Range<usize>>,
}

/// Whether the file for an argument of type `ty` is a table, by its name or by how it starts.
pub fn is_table(path: Option<&Path>, bytes: &[u8], ty: ValueType) -> bool {
    let name = path.map_or(String::new(), |path| path.to_string_lossy().to_lowercase());
    let is_named = [".csv", ".tsv"].iter().any(|end| name.trim_end_matches(".gz").ends_with(end));
    let start = decode(&bytes[..bytes.len().min(1 << 16)]).unwrap_or_default();
    let is_blank = |line: &&str| line.is_empty() || line.starts_with("--");
    let first = start.lines().map(str::trim).find(|line| !is_blank(line)).unwrap_or("[");
    let is_futhark = first.starts_with(['[', '(', '{'])
        || first.contains('[')
            && !is_named
            && !first.starts_with(|c: char| c.is_alphabetic() || c == '#')
        || first
            .strip_prefix("empty")
            .is_some_and(|rest| rest.is_empty() || rest.trim().starts_with(['(', '-']))
        || first.starts_with('"') && !is_named && (ty.elem, ty.rank) == (PrimType::U8, 1);
    let is_binary = first.starts_with("\u{fffd}N") || matches!(first.as_bytes(), [b'b', 0..=8, ..]);
    matches!(ty.rank, 1 | 2) && !is_futhark && !is_binary
}

impl Table {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let source = decode(bytes).map_err(|error| format!("since {error}"))?;
        // The last line of a table is data, and so shows the separator best.
        let last = source.lines().rfind(|line| is_data(line) && !line.trim().is_empty());
        let last = last.unwrap_or_default().trim_matches(' ').split('"').step_by(2);
        let last: String = last.collect();
        let separator = SEPARATORS.into_iter().find(|&it| last.as_bytes().contains(&it));
        let mut table = Self { separator, ..Self::default() };
        table.split(&source)?;
        table.take_header();
        table.find_columns()?;
        table.mark = table.decimal_mark();
        Ok(table)
    }

    pub fn column_named(&self, name: &str) -> Option<usize> {
        let header = self.names()?;
        let mut found = self.columns.clone().filter(|&at| self.cell(header, at) == name);
        found.next().filter(|_| found.next().is_none())
    }

    /// The header, unless it is only a title.
    fn names(&self) -> Option<&Row> {
        self.header.as_ref().filter(|header| header.cells.len() >= self.columns.end)
    }

    /// A warning, if the data may start a row earlier or later than it seems to.
    pub fn doubt(&self) -> Option<String> {
        self.doubt_on_labels.clone().or_else(|| self.doubt_on_first_row())
    }

    fn doubt_on_first_row(&self) -> Option<String> {
        let [first, second, ..] = &self.rows[..] else { return None };
        let counts = self.cells(first).enumerate().all(|(at, cell)| cell == at.to_string());
        let goes_on = self.cell(second, 0) == first.cells.len().to_string();
        let may_be_csv = self.separator.is_some() || self.columns.len() == 1;
        (self.header.is_none() && may_be_csv && counts && !goes_on).then(|| {
            format!(
                "line {}: this row is read as data, but counts from 0 as the column names of pandas \
                 do; if it is those, save with `header=False`",
                first.line
            )
        })
    }

    /// One `column`, or else the whole table, as an array of one or two dimensions.
    pub fn array(&self, ty: ValueType, column: Option<usize>) -> Result<Array, String> {
        let columns = column.map_or(self.columns.clone(), |at| at..at + 1);
        let (height, width) = (self.rows.len() as u64, columns.len() as u64);
        if ty.rank == 1 && width > 1 && (height > 1 || self.names().is_some()) {
            return Err(format!(
                "since a {ty} is one row or one column, and this table has {width} columns; name a \
                 column after the parameter, and use a point for decimals"
            ));
        }
        let mut bytes = Vec::new();
        for (row, at) in self.rows.iter().flat_map(|row| columns.clone().map(move |at| (row, at))) {
            let scalar = cells::scalar(self.cell(row, at), ty.elem, self.mark)
                .map_err(|cause| format!("at line {}, field {}: {cause}", row.line, at + 1))?;
            bytes.extend(&scalar.bits().to_le_bytes()[..ty.elem.bytes()]);
        }
        let shape = if ty.rank == 1 { vec![height * width] } else { vec![height, width] };
        Ok(Array::from_bytes(ty.elem, shape, bytes).expect("each cell gave one element"))
    }

    /// Fills `rows` with the lines that have any cell. A number never spans lines, so no cell may.
    fn split(&mut self, source: &str) -> Result<(), String> {
        let mut reader = ReaderBuilder::new().delimiter(self.separator.unwrap_or(b' ')).build();
        let (mut comment, mut field) = (None, Vec::new());
        for (line, text) in (1..).zip(source.lines()) {
            let content = if is_data(text) { text } else { text.trim_start_matches(['#', ' ']) };
            let mut row = Row { line, cells: Vec::new() };
            let content = match self.separator {
                Some(_) => format!("{content}\n"),
                None => content.split_whitespace().collect::<Vec<_>>().join(" ") + "\n",
            };
            field.resize(content.len(), 0);
            let mut rest = content.as_bytes();
            while rest != b"\n" || !row.cells.is_empty() {
                let (result, read, written) = reader.read_field(rest, &mut field);
                let ReadFieldResult::Field { record_end } = result else {
                    reader.reset();
                    match is_data(text) {
                        true => return Err(format!("at line {line}: a quotation has no end")),
                        false => break,
                    }
                };
                let start = self.text.len();
                self.text += String::from_utf8_lossy(&field[..written]).trim();
                row.cells.push(start..self.text.len());
                rest = &rest[read..];
                if record_end {
                    break;
                }
            }
            // In a single column, pandas writes a missing value as `""`.
            let is_missing = self.separator.is_none() && text.trim() == "\"\"";
            if row.cells.iter().all(Range::is_empty) && !is_missing {
                continue;
            } else if is_data(text) {
                self.rows.push(row);
            } else if self.rows.is_empty() {
                comment = Some(row);
            }
        }
        // `np.savetxt` writes its header as a comment.
        let width = self.rows.first().map(|row| row.cells.len());
        self.header = comment.filter(|row| width.is_none_or(|width| width == row.cells.len()));
        Ok(())
    }

    /// Removes the titles and the header, which is the last of the rows of labels.
    fn take_header(&mut self) {
        let is_labels = |row: &&Row| {
            let mut cells = self.cells(row).filter(|cell| !cell.is_empty());
            // With white space between cells, a title is many, and may have numbers after its start.
            match self.separator {
                None => {
                    cells.next().is_some_and(cells::is_label) && !self.is_as_wide_as_last(row)
                        || self.cells(row).all(cells::is_label)
                }
                Some(_) => cells.all(cells::is_label),
            }
        };
        let count = self.rows.iter().take_while(is_labels).count();
        // Such as `about 3`, which may be the first value of a column.
        let has_number = |row: &&Row| {
            self.cells(row).flat_map(str::split_whitespace).any(|word| word.parse::<f64>().is_ok())
        };
        let doubt = self.rows[..count].last().filter(has_number).map(|row| row.line);
        self.doubt_on_labels = doubt.map(|line| {
            format!("line {line}: this row is skipped as a header, though it holds a number")
        });
        self.header = self.rows.drain(..count).next_back().or(self.header.take());
    }

    fn is_as_wide_as_last(&self, row: &Row) -> bool {
        self.rows.last().is_some_and(|last| last.cells.len() == row.cells.len())
    }

    /// Leaves out the empty columns at either side, and the row names that pandas and R put first.
    fn find_columns(&mut self) -> Result<(), String> {
        let filled = |row: &Row| {
            let start = row.cells.iter().position(|cell| !cell.is_empty()).unwrap_or(0);
            start..row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
        };
        let widen = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        let named = self.header.as_ref().map(filled);
        let Some(data) = self.rows.iter().map(filled).reduce(widen) else {
            // One word alone is more likely a mistake than the header of no rows.
            let named = named.filter(|it| it.len() > 1 && self.separator.is_some());
            self.columns = named.ok_or("since it holds no number")?;
            return Ok(());
        };
        let first = &self.rows[0];
        if let Some(row) = self.rows.iter().find(|row| row.cells.len() < data.end) {
            let widest = self.rows.iter().find(|row| filled(row).end == data.end).unwrap_or(first);
            let (found, expected) = (row.cells.len(), data.end);
            return Err(format!(
                "at line {}: the table is ragged: this row has {found} fields, and line {} has {expected}",
                row.line, widest.line
            ));
        }
        let header = self.header.as_ref().filter(|_| self.separator.is_some());
        self.columns = match (named, header) {
            (Some(named), Some(_)) if named == (data.start + 1..data.end) => named,
            (Some(named), Some(header))
                if header.cells.len() > 1 && named.len() > 1 && named.end < data.end =>
            {
                return Err(format!(
                    "at line {}: the header names {} columns, but the rows have {}; leave out the \
                     row names, and use a point for decimals",
                    header.line,
                    named.len(),
                    data.len()
                ));
            }
            // A column that has a name is missing its values if it is empty.
            (Some(named), Some(_)) => widen(data, named),
            _ => data,
        };
        // A title with no header under it names no column.
        self.header.take_if(|header| {
            header.cells.len() != self.rows[0].cells.len() && self.separator.is_none()
        });
        Ok(())
    }

    /// It is a comma if some cell has one that cannot set off thousands.
    fn decimal_mark(&self) -> DecimalMark {
        let is_decimal = |cell: &str| {
            cell.matches(',').count() == 1
                && !cell.contains('.')
                && !cells::may_be_thousands(cell, ',')
        };
        let has_comma = self.rows.iter().any(|row| self.cells(row).any(is_decimal));
        if has_comma { DecimalMark::Comma } else { DecimalMark::Point }
    }

    fn cell(&self, row: &Row, at: usize) -> &str {
        row.cells.get(at).map_or("", |cell| &self.text[cell.clone()])
    }

    fn cells(&self, row: &Row) -> impl Iterator<Item = &str> {
        row.cells.iter().map(|cell| &self.text[cell.clone()])
    }
}

fn is_data(line: &str) -> bool {
    let line = line.trim_start();
    !line.starts_with('#') || cells::is_spreadsheet_error(line)
}
