/// Rows in aligned columns, of which the first `words` are flush left.
pub fn table<const N: usize>(header: [&str; N], rows: &[[String; N]], words: usize) -> String {
    let header = header.map(String::from);
    let rows = || [&header].into_iter().chain(rows);
    let widths: [_; N] =
        std::array::from_fn(|column| rows().map(|row| row[column].chars().count()).max());
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths.map(Option::unwrap_or_default)).enumerate();
        let cells = cells.map(|(column, (cell, width))| {
            if column < words { format!("  {cell:<width$}") } else { format!("  {cell:>width$}") }
        });
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows().map(line).collect()
}
