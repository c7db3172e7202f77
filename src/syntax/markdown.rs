//! The program inside a Markdown document, and the places where its author probably meant more of it.

use std::ops::Range;

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};

use super::ast::Span;
use super::characters::Stray;

/// What keyboards and word processors give for a backtick.
const FALSE_BACKTICKS: [char; 6] = ['\'', '´', '‘', '’', '｀', '～'];

/// Code that a reader would take for a part of the program, though it is not one.
#[derive(Clone, Debug)]
pub struct Unread {
    pub span: Span,
    pub message: String,
    pub help: &'static str,
}

struct Block {
    /// From its opening fence, if it has one.
    range: Range<usize>,
    kind: BlockKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum BlockKind {
    Fenced { is_program: bool, is_closed: bool },
    Indented,
    Html,
}

/// The document with everything outside its `orca` fenced blocks blanked, so that offsets and lines stay as they were,
/// and what looks like such a block but is not read.
pub fn read_markdown(markdown: &str) -> (String, Vec<Unread>) {
    let mut program = String::with_capacity(markdown.len());
    let blank_up_to = |program: &mut String, end: usize| {
        let skipped = markdown.as_bytes()[program.len()..end].iter();
        program.extend(skipped.map(|&byte| if matches!(byte, b'\n' | b'\r') { byte as char } else { ' ' }));
    };
    let plain = with_plain_line_ends(markdown);
    let mut blocks = Vec::new();
    // Whether the open fenced block is ours, and how far its text goes.
    let mut fenced: Option<(bool, usize)> = None;
    for (event, range) in Parser::new(&plain).into_offset_iter() {
        match (event, &mut fenced) {
            (Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))), _) => {
                let tag = info.split(|c: char| c.is_whitespace() || c == ',').next();
                let first_line = range.start + first_line(&plain[range]).len();
                fenced = Some((tag.is_some_and(|tag| tag.eq_ignore_ascii_case("orca")), first_line));
            }
            (Event::Text(_), Some((is_program, end))) => {
                *end = range.end.max(*end);
                if *is_program && range.start >= program.len() {
                    blank_up_to(&mut program, range.start);
                    program.push_str(&markdown[range]);
                }
            }
            (Event::End(TagEnd::CodeBlock), _) => {
                let kind = fenced.take().map_or(BlockKind::Indented, |(is_program, end)| {
                    let is_closed = plain.get(end..range.end).is_some_and(|rest| rest.contains(['`', '~']));
                    BlockKind::Fenced { is_program, is_closed }
                });
                blocks.push(Block { range, kind });
            }
            (Event::End(TagEnd::HtmlBlock), _) => blocks.push(Block { range, kind: BlockKind::Html }),
            _ => {}
        }
    }
    blank_up_to(&mut program, markdown.len());
    let mut unread = unread_fences(&plain, &blocks);
    unread.extend(blocks.iter().filter_map(|block| cut_short(&plain, block)));
    unread.sort_by_key(|found| found.span.start);
    (program, unread)
}

/// CommonMark lets a line end in a lone CR, and a closing fence in tabs. The parser knows neither.
pub fn with_plain_line_ends(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive(['\n', '\r']) {
        let content = line.trim_end_matches([' ', '\t', '\n', '\r']);
        plain.push_str(content);
        for space in line[content.len()..].chars() {
            let is_lone = space == '\r' && !text[plain.len() + 1..].starts_with('\n');
            plain.push(match space {
                '\t' if content.ends_with(['`', '~']) => ' ',
                _ if is_lone => '\n',
                _ => space,
            });
        }
    }
    plain
}

fn first_line(text: &str) -> &str {
    text.lines().next().unwrap_or_default()
}

fn span(start: usize, text: &str) -> Span {
    Span { start: start as u32, end: (start + text.len()) as u32 }
}

/// A block of ours that ends with its list item or quotation, and so leaves the next lines out.
fn cut_short(document: &str, block: &Block) -> Option<Unread> {
    let is_open = block.kind == BlockKind::Fenced { is_program: true, is_closed: false };
    (is_open && !document[block.range.end..].trim_start().is_empty()).then(|| Unread {
        span: span(block.range.start, first_line(&document[block.range.clone()])),
        message: "this block is not closed, so it is checked only as far as its list item or quotation goes".to_owned(),
        help: "give each of its lines, and its closing fence, the indentation and the `>` of the opening fence",
    })
}

fn unread_fences(document: &str, blocks: &[Block]) -> Vec<Unread> {
    let (mut found, mut end) = (Vec::new(), 0);
    // Markdown ends a line only at the first of these, but an editor may at any.
    for line in document.split_inclusive(['\n', '\u{c}', '\u{85}', '\u{2028}', '\u{2029}']) {
        let start = end;
        end += line.len();
        let Some(fence) = Fence::in_line(line) else { continue };
        let at = start + fence.offset;
        let block =
            blocks.get(blocks.partition_point(|block| block.range.end <= at)).filter(|block| block.range.start <= at);
        if let Some((why, help)) = fence.fault(document, at, block) {
            let message = format!("this block is not checked, because {why}");
            found.push(Unread { span: span(at, line[fence.offset..].trim_end()), message, help });
        }
    }
    found
}

/// Something that looks like the opening fence of an `orca` block.
struct Fence {
    offset: usize,
    mark: char,
    length: usize,
    /// Only indentation, the marks of lists and quotations, or an HTML tag stand before it.
    starts_line: bool,
    has_strays: bool,
}

impl Fence {
    fn in_line(line: &str) -> Option<Fence> {
        let is_mark = |c: char| c == '`' || c == '~' || FALSE_BACKTICKS.contains(&c);
        let is_unseen = |c: char| matches!(Stray::of(c), Some(Stray::Invisible | Stray::Control));
        let seen = || line.char_indices().filter(|&(_, c)| !is_unseen(c));
        let ((offset, mark), _) = seen().zip(seen().skip(1)).find(|&((_, a), (_, b))| is_mark(a) && is_mark(b))?;
        let [before, fence] = [&line[..offset], &line[offset..]].map(|part| part.replace(is_unseen, ""));
        let info = fence.trim_start_matches(is_mark);
        let length = fence.chars().count() - info.chars().count();
        let starts_line = !before.contains(char::is_alphabetic) || before.trim_end().ends_with('>');
        let is_orca = |word: &str| word.trim().eq_ignore_ascii_case("orca");
        // In prose, the word itself may be set as code.
        let is_quoted_word = info.split_once(&fence[..fence.len() - info.len()]).is_some_and(|(word, _)| is_orca(word));
        let is_like_ours = if starts_line && length >= 3 { names_orca(info) && !is_quoted_word } else { is_orca(info) };
        let has_strays = line.contains(is_unseen) || before.contains(|c: char| c.is_whitespace() && !c.is_ascii());
        is_like_ours.then_some(Fence { offset, mark, length, starts_line, has_strays })
    }

    /// Why it opens no block of the program, and what to do. A fence that is read or is quoted on purpose has no fault.
    fn fault(&self, document: &str, at: usize, block: Option<&Block>) -> Option<(&'static str, &'static str)> {
        Some(match block.map(|block| (block.kind, &block.range)) {
            Some((BlockKind::Fenced { is_program: true, .. }, _)) => return None,
            Some((BlockKind::Fenced { is_closed, .. }, range)) if range.start < at => {
                let outer = document[range.start..].trim_start().chars().take(self.length + 1);
                let outer: Vec<char> = outer.collect();
                let is_stronger = outer.first() != Some(&self.mark) || outer.last() == Some(&self.mark);
                if is_closed && is_stronger || !self.starts_line {
                    return None;
                }
                (
                    "it is inside an earlier fenced block",
                    "close that block with a line that has only its fence; to quote this one, make the outer fence longer",
                )
            }
            _ if self.has_strays => ("its fence has an invisible character or an unusual space", "type the line again"),
            Some((BlockKind::Fenced { .. }, _)) => (
                "its language is not exactly `orca`",
                "write `orca` first, and a space before any options; for code that is only shown, use a tag such as `orca-example`",
            ),
            Some((BlockKind::Html, _)) => (
                "it is inside HTML",
                "end the HTML before it: a comment or `<pre>` by closing it, and a tag by an empty line",
            ),
            Some((BlockKind::Indented, _)) => ("it is indented too far", "indent a fence by at most three spaces"),
            None => (
                "Markdown does not take this for a fence",
                "a fence is a line of its own, indented by at most three spaces: three backticks, `orca`, and no more backticks",
            ),
        })
    }
}

/// Whether an info string means Orca in some dialect of Markdown. `orca-error` and the like are other languages.
fn names_orca(info: &str) -> bool {
    let info = info.trim().to_ascii_lowercase();
    let mut words = info.split(|c: char| !c.is_alphanumeric() && c != '-' && c != '_').filter(|word| !word.is_empty());
    let first = words.next().unwrap_or_default();
    let language = if matches!(first, "lang" | "language" | "code" | "code-block" | "code-cell") {
        words.next().unwrap_or_default()
    } else {
        first.trim_start_matches("language-").trim_start_matches("lang-")
    };
    let mut items = info.split(|c: char| c.is_whitespace() || "{},".contains(c));
    language == "orca"
        || items.next().is_some_and(|file| file.ends_with(".orca"))
        || items.any(|class| class == ".orca")
}

#[cfg(test)]
mod tests {
    use super::read_markdown;

    /// The words of the program, and the line of each warning with its message.
    fn read(document: &str) -> (Vec<String>, Vec<(usize, String)>) {
        let (program, unread) = read_markdown(document);
        assert_eq!(program.len(), document.len());
        let line = |offset: u32| document[..offset as usize].matches('\n').count() + 1;
        let unread = unread.into_iter().map(|found| (line(found.span.start), found.message));
        (program.split_whitespace().map(str::to_owned).collect(), unread.collect())
    }

    #[test]
    fn only_orca_blocks_are_the_program() {
        let document =
            "# é\n```orca\nα\n```\n````md\n```orca\nno\n```\n````\n> ~~~orca\n> b\n> ~~~\n\n- x\n  ```orca\n\tc";
        for line_end in ["\n", "\r\n", "\r"] {
            let document = document.replace('\n', line_end);
            assert_eq!(read(&document), (["α", "b", "c"].map(String::from).into(), vec![]));
            assert!(read_markdown(&document).0.match_indices(line_end).eq(document.match_indices(line_end)));
        }
    }

    #[test]
    fn white_space_after_a_fence_changes_nothing() {
        for (fence, margin) in [("```", ""), ("~~~~", " "), ("```", "> ")] {
            for (space, line_end) in [("\t", "\n"), (" \t ", "\r\n"), ("\t\t", "\r")] {
                let lines = ["Fsh", "no", "F", "Forca", "a", "F", "F\tOrca\ttitle", "b", "F"];
                let line = |line: &str| format!("{margin}{}{space}{line_end}", line.replace('F', fence));
                let document = lines.map(line).concat();
                for document in [&document, document.trim_end_matches(line_end)] {
                    assert_eq!(read(document), (vec!["a".to_owned(), "b".to_owned()], vec![]), "{document:?}");
                }
            }
        }
    }

    #[test]
    fn a_fence_that_looks_like_ours_and_is_not_read_is_named() {
        let tags = [
            "orca{1}",
            "{orca}",
            "{.orca}",
            "{#a .orca}",
            "orca:a.orca",
            "a.orca",
            "language-orca",
            "{code-block} orca",
            "Orca=",
        ];
        let tagged = tags.map(|tag| (format!("```{tag}\nx\n```"), 1, "not exactly"));
        let others = [
            ("<details>\n```orca\nx\n```\n</details>", 2, "HTML"),
            ("<details><summary>a</summary>```orca\nx\n```", 1, "HTML"),
            ("<!--\n\n```orca\nx\n```", 3, "HTML"),
            ("a\n\n    ```orca\n    x\n    ```", 3, "indented"),
            ("a\n\n\t~~~orca\n\tx\n\t~~~", 3, "indented"),
            ("a\n    ```orca\n    x\n    ```", 2, "does not take"),
            ("So: ```orca\nx\n```", 1, "does not take"),
            ("```orca `a`\nx\n```", 1, "does not take"),
            ("```orca def x = y```", 1, "does not take"),
            ("``orca\nx\n``", 1, "does not take"),
            ("'''orca\nx\n'''", 1, "does not take"),
            ("a\u{2028}```orca\u{2028}x", 1, "does not take"),
            ("\u{feff}```orca\nx\n```", 1, "invisible"),
            ("```or\u{200b}ca\nx\n```", 1, "invisible"),
            ("\u{a0}```orca\nx\n```", 1, "unusual space"),
            ("```sh\na\n\n```orca\nx\n```", 4, "earlier"),
            ("```sh\na\n```\u{a0}\n```orca\nx\n```", 4, "earlier"),
            ("````sh\na\n```\n```orca\nx\n```", 4, "earlier"),
            ("~~~sh\na\n```\n```orca\nx\n```", 4, "earlier"),
            ("- a\n  ```orca\nx\n", 2, "not closed"),
            ("> ```orca\nx\n> ```", 1, "not closed"),
        ];
        for (document, line, cause) in
            tagged.into_iter().chain(others.map(|(text, line, cause)| (text.into(), line, cause)))
        {
            let (program, unread) = read(&document);
            assert!(program.is_empty(), "{document:?}");
            assert!(
                matches!(&unread[..], [(at, why)] if *at == line && why.contains(cause)),
                "{document:?}: {unread:?}"
            );
        }
    }

    #[test]
    fn what_is_plainly_not_the_program_draws_no_warning() {
        for document in [
            "```orca-error\nx\n```",
            "```sh title=a.orca\norca run a.orca\n```",
            "~~~md\n```orca\nx\n```\n~~~",
            "````\n> ```orca\n> x\n> ```\n````",
            "Write `` ```orca `` first, or ```orca and a title.\n\n```orca``` is the tag.\n\n~~orca~~ and `orca`",
            "<details>\n\n```orca\n```\n\n</details>",
        ] {
            assert_eq!(read(document), (vec![], vec![]), "{document:?}");
        }
    }
}
