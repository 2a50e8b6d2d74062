//! Times as bars, in SVG.

use super::Times;

/// Bars that share a scale.
pub struct Group {
    pub title: String,
    pub bars: Vec<Bar>,
}

pub struct Bar {
    pub label: String,
    pub times: Times,
    pub stands_out: bool,
}

const WIDTH: usize = 760;
const ROW: usize = 20;
const LEFT: f64 = 190.0;
const LONGEST: f64 = 460.0;

/// Each bar is a median, with a line between the quartiles.
pub fn chart(title: &str, groups: &[Group]) -> String {
    let (mut body, mut y) = (String::new(), 2 * ROW);
    for Group { title, bars } in groups {
        y += ROW;
        body += &format!("<text x='12' y='{y}' font-weight='bold'>{}</text>\n", escaped(title));
        let most = bars.iter().map(|bar| bar.times.quantile(0.75)).fold(1e-9, f64::max);
        for Bar { label, times, stands_out } in bars {
            y += ROW;
            let [low, median, high] =
                [0.25, 0.5, 0.75].map(|share| LEFT + LONGEST * times.quantile(share) / most);
            let (label, colour) = (escaped(label), if *stands_out { "#1b7f5c" } else { "#a9b1ba" });
            body += &format!(
                "<g transform='translate(0 {y})'><text x='{:.0}' text-anchor='end'>{label}</text>\
                 <path d='M{LEFT} -4H{median:.1}' stroke='{colour}' stroke-width='14'/>\
                 <path d='M{low:.1} -4H{high:.1}' stroke='#222'/>\
                 <text x='{:.0}'>{:.2} ms</text></g>\n",
                LEFT - 8.0,
                high + 6.0,
                times.median(),
            );
        }
        y += ROW / 2;
    }
    let (title, height) = (escaped(title), y + ROW / 2);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
         font-family='sans-serif' font-size='12' fill='#222'>\n<title>{title}</title>\n\
         <rect width='100%' height='100%' fill='#fff'/>\n\
         <text x='12' y='22' font-size='14'>{title}</text>\n\
         <text x='12' y='38' fill='#666'>Medians and quartiles. Shorter is faster, and each group has \
         its own scale.</text>\n{body}</svg>\n"
    )
}

/// XML has no way to write most control characters.
fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace(|it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
