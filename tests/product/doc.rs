//! `orca doc`: the site and the LaTeX.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::Path;

use crate::support::*;

const SAMPLE: &str = "tests/doc/judgements.orca";

/// The text of each file, by name.
type Site = BTreeMap<String, String>;

fn read(folder: &Path) -> Site {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap());
    let text = |path| fs::read_to_string(path).unwrap_or_default();
    entries.map(|entry| (entry.file_name().into_string().unwrap(), text(entry.path()))).collect()
}

fn between<'t>(text: &'t str, open: &'t str, close: &'t str) -> impl Iterator<Item = &'t str> {
    text.split(open).skip(1).map(move |rest| rest.split(close).next().unwrap())
}

/// What a reader sees.
fn visible(html: &str) -> String {
    let text: String = html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text)).collect();
    text.replace("&lt;", "<").replace("&gt;", ">").replace("&quot;", "\"").replace("&amp;", "&")
}

fn assert_has(text: &str, wanted: &[&str]) {
    for wanted in wanted {
        assert!(text.contains(wanted), "`{wanted}` is not in:\n{text}");
    }
}

/// Tags are known and nest, anchors are distinct, and each address is on the web or leads to something.
fn assert_sound(site: &Site) {
    const TAGS: &str = "html head title script body header div ol nav details summary ul li main section pre a span u b \
        p var sub code em strong h1 h2 h3 h4 h5 h6 blockquote table thead tbody tr th td";
    const ATTRIBUTES: &str = "class id href title src rel lang charset name content role type placeholder aria-label \
        autocomplete autocapitalize spellcheck tabindex start style";
    let is_among = |list: &str, word: &str| list.split(' ').any(|known| known == word);
    let (mut places, mut links) = (site.keys().cloned().collect::<HashSet<_>>(), Vec::new());
    for (name, html) in site.iter().filter(|(name, _)| name.ends_with(".html")) {
        let mut open = Vec::new();
        for tag in between(html, "<", ">").skip(2) {
            match tag.split(' ').next().unwrap() {
                "meta" | "link" | "input" | "br" | "hr" => {}
                kind if kind.starts_with('/') => assert_eq!(open.pop(), Some(&kind[1..]), "{name}"),
                kind if is_among(TAGS, kind) => open.push(kind),
                _ => panic!("{name} has <{tag}>"),
            }
            for pair in tag.split('"').collect::<Vec<_>>().chunks_exact(2) {
                match (pair[0].rsplit(' ').next().unwrap().trim_end_matches('='), pair[1]) {
                    ("id", id) => assert!(places.insert(format!("{name}#{id}")), "{name} has `{id}` twice"),
                    ("href", address) if address.starts_with("https://") && tag.starts_with("a ") => {}
                    ("href", address) if address.starts_with('#') => links.push(format!("{name}{address}")),
                    ("href" | "src", address) => links.push(address.to_owned()),
                    (attribute, _) => assert!(is_among(ATTRIBUTES, attribute), "{name} has <{tag}>"),
                }
            }
        }
        assert!(open.is_empty(), "{name} leaves {open:?} open");
    }
    links.extend(names(site).into_iter().map(|row| row[3].clone()));
    let broken: Vec<_> = links.iter().filter(|link| !places.contains(*link)).cloned().collect();
    assert_no_faults(links.len(), &broken);
}

fn names(site: &Site) -> Vec<[String; 5]> {
    let rows = site["names.js"].lines().filter_map(|line| line.strip_suffix(','));
    rows.map(|row| serde_json::from_str(row).unwrap()).collect()
}

fn site_in(folder: &Path, args: &[&str], status: i32) -> Site {
    let out = tempfile::tempdir().unwrap();
    let run = orca_in(folder, &[&["doc", "--out", out.path().to_str().unwrap()], args].concat(), "");
    assert_eq!((run.status, run.stdout.as_str()), (status, ""), "{}", run.stderr);
    let site = read(out.path());
    assert_sound(&site);
    site
}

fn site_of(files: &[(&str, &str)], status: i32) -> Site {
    site_in(folder_with(files).path(), &["."], status)
}

/// Each rule and each step of a tree as `premises [name] conclusion`.
fn drawn(html: &str) -> String {
    let marked = html.replace("<div class=\"label\">", "[").replace("</div> <div class=\"conclusion\">", "] ");
    visible(&marked.replace("<div class=\"inference\">", "{").replace("</span></div></div>", "}"))
}

#[test]
fn every_link_of_the_examples_the_library_and_the_manual_resolves() {
    let site = site_in(root(), &["examples", "stdlib", "docs", "README.md"], 0);
    assert_has(&site["index.html"], &["examples/poplmark.orca", "std/nat", "total theorems"]);
    assert_has(&site["readme.html"], &["href=\"docs.tutorial.html\""]);
    assert_has(&site["docs.language.html"], &["href=\"docs.trust.html#impredicative-set\""]);
    assert!(!site["orca.css"].contains("url(") && !site["orca.css"].contains("@import"));
}

#[test]
fn families_and_relations_are_drawn_in_their_notation() {
    let site = site_in(root(), &[SAMPLE, "--allow-partial"], 0);
    let page = &site["judgements.html"];
    let grammars = ["tp ::=α ι tp ⟶ tp all (λα. tp)", "tm ::=x tm $ tm lam tp (λx. tm) quote (⊢ tm)"];
    let rules = [
        "tm ⦂ tp{M ⦂ S ⟶ T N ⦂ S [of-app] M $ N ⦂ T}",
        "{x : tm, x ⦂ S ⊢ M x ⦂ T [of-lam] lam S M ⦂ S ⟶ T}",
        "{M ⦂ all F [of-inst] M ⦂ F T1}",
        "{(y : tm ⊢ y ⦂ ι) ⊢ M ⦂ T′ [of-deep] M ⦂ T′}",
        "{tm N ⦂ ι [of-any] N ⦂ ι}",
        "even nat{ [even-zero] even 0}{even N [even-step] even (suc (suc N))}",
        "{endless n [next] endless (suc n)}",
        "{part : nat doubles : eq (part + part) n [half] half n}",
    ];
    let trees = [
        "{{{{ [u] f ⦂ ι ⟶ ι} { [v] x ⦂ ι} [of-app] x : tm, v : x ⦂ ι ⊢ f $ x ⦂ ι} [of-lam] f : tm, u : f ⦂ ι ⟶ ι ⊢ lam",
        "{z : tm { [w] z ⦂ ι} [of-any] z : tm, w : z ⦂ ι ⊢ z ⦂ ι}",
        "{{{ [even-zero] even 0} [even-step] even 2} [even-step] even 4}",
    ];
    assert_has(&drawn(page), &[&grammars[..], &rules, &trees].concat());
    // A term of syntax is no derivation.
    assert_eq!(page.matches("class=\"figure tree\"").count(), 4);
}

#[test]
fn a_theorem_shows_its_statement_and_what_made_it_partial() {
    let site = site_in(root(), &[SAMPLE], 1);
    let wanted = [
        "Theorem twice total\nFor all g : typed and m : (g ⊢ tm), if g ⊢ m ⦂ T ⟶ T and g ⊢ N ⦂ T, then g ⊢ m $ (m $ N) ⦂ T.",
        "Lemma shaky partial It uses relay, which uses loop, which is not shown to terminate",
        "For all a, b : nat, if eq a b, then eq b a.",
        "Theorem open partial It has a hole.",
        "loop partial It is not shown to terminate",
    ];
    assert_has(&visible(&site["judgements.html"]), &wanted);
    assert_has(&site["index.html"], &["2 total theorems", "2 partial theorems", "2 errors"]);
}

#[test]
fn names_are_coloured_linked_typed_and_searchable() {
    let site = site_in(root(), &[SAMPLE], 1);
    let wanted = [
        "<a class=\"family\" id=\"tp\" href=\"#tp\" title=\"*\">tp</a>",
        "<a class=\"constant\" href=\"#of-app\" title=",
        "<a class=\"data\" href=\"std.nat.html#nat\" title=\"set\">nat</a>",
        "<a class=\"module\" href=\"std.eq.html\">std/eq</a>",
        "<a class=\"word\" href=\"#__27f6_\"",
        "<a class=\"function\" href=\"#next\">",
        "class=\"lf-variable\"",
        "<h2 id=\"section-syntax\">Syntax</h2>",
        "It is about <a href=\"#of\"><code>of</code></a>, mostly.",
    ];
    assert_has(&site["judgements.html"], &wanted);
    let rows = names(&site);
    for name in ["tp", "of-lam", "_⟶_", "even-step", "next", "twice", "refl"] {
        assert_eq!(rows.iter().filter(|row| row[0] == name).count(), 1, "{name}");
    }
}

#[test]
fn a_variable_applied_to_itself_is_given_up_on_in_little_memory() {
    let folder = tempfile::tempdir().unwrap();
    let program = "spec tm where\nspec is : tm ->> * where | loop : (x : _) ->> is (x x) ->> is M";
    let run = orca(&["doc", "--max-memory", "50M", "--out", folder.path().to_str().unwrap(), "-"], program);
    assert!(run.stderr.contains("cannot infer this LF type"), "{}", run.stderr);
}

#[test]
fn a_program_with_errors_is_shown_whole_and_nothing_unchecked_is_total() {
    let program = format!(
        "import lost\nimport bad\n{NAT}def wrong : nat = set\nthm rests : nat = wrong\nthm cut : nat = (\n\
         thm fine : nat = zero def fine : nat = 1 (* a *) ) stray\nspec s where | c : nothing\nthm good : nat = 2\n\
         #eval wrong\n(* unclosed"
    );
    let folder = folder_with(&[("a.orca", &program), ("bad.orca", "def x = y"), ("empty.orca", "")]);
    fs::write(folder.path().join("latin.orca"), b"def caf\xe9 = set").unwrap();
    let site = site_in(folder.path(), &["."], 1);
    let source: String = between(&site["a.html"], "<pre class=\"source\">", "</pre>").map(visible).collect();
    assert_eq!(source.replace(char::is_whitespace, ""), program.replace(char::is_whitespace, ""));
    let wanted = ["Theorem rests unchecked", "Theorem cut unchecked", "Theorem good total", "error, line 4:"];
    assert_has(&visible(&site["a.html"]), &wanted);
    assert_has(&site["latin.html"], &["report error"]);
    let latex = orca_in(folder.path(), &["doc", "--latex", "a.orca"], "");
    assert_eq!((latex.status, latex.stdout.matches("\\orcastatus{unchecked}").count()), (1, 2), "{}", latex.stdout);
}

#[test]
fn a_markdown_program_keeps_its_prose() {
    let page = "# Über *it*\n\nSee [b](sub/b%20c.md#part), [none](gone.md), [web](https://example.org/?a&b) and `n`.\n\n\
        > ```orca\n> data n where\n>   | z : n\n> ```\n\n```orca\n| s : n -> n\nthm t : n = s z\n```\n\n\
        ```orca-error\ndef no\n```\n\n# n\n\n| a |\n|---|\n| b |\n";
    for line_end in ["\n", "\r\n", "\r"] {
        let site = site_of(&[("a.md", &page.replace('\n', line_end)), ("sub/b c.md", "## Part")], 0);
        let wanted = ["<em>it</em></h1>", "href=\"sub.b_20c.html#part\">b</a>, none, ", "?a&amp;b\">web", "<td>b</td>"];
        assert_has(&site["a.html"], &wanted);
        assert_has(&site["a.html"], &["<pre class=\"plain\">def no</pre>", "<a href=\"#n-1\"><code>n</code>"]);
        assert_has(&visible(&site["a.html"]), &[&format!("\ndata n where{line_end}  | z : n"), "Theorem t total"]);
    }
}

#[test]
fn imports_get_pages_of_distinct_names() {
    let folder = folder_with(&[
        ("p/index.orca", "import a/b as m\nimport far (f)\ndef x : m/nat = f {A = m/nat} m/zero"),
        ("p/a/b.orca", "import std/nat public"),
        ("p/Index.md", ""),
        ("p/std/nat.orca", ""),
        ("elsewhere/far.orca", "def f {A : set} (a : A) : A = a"),
    ]);
    let site = site_in(folder.path(), &["p", "p/index.orca", "-I", "elsewhere"], 0);
    let page = site.values().find(|page| page.contains("class=\"path\">index.orca")).unwrap();
    assert_has(
        page,
        &["href=\"a.b.html\"", "href=\"far.html#f\"", "href=\"far.html#at", "href=\"std.nat-1.html#zero\""],
    );
    assert_eq!(site["index.html"].matches("index.orca").count(), 1);
    assert!(site.values().all(|text| !text.contains("elsewhere")));
}

#[test]
fn twelf_is_shown_in_translation_and_solve_draws_its_tree() {
    let site = site_in(root(), &["tests/twelf/uses.orca", "tests/twelf/nat.elf"], 0);
    assert_has(&drawn(&site["nat.html"]), &["{plus M N P [plus/s] plus (s M) N (s P)}", "Theorem plus/total total"]);
    assert_has(&site["uses.html"], &["href=\"sources.html#plus.total\""]);
    assert_has(&drawn(&site["uses.html"]), &["[plus/z] plus 0 3 3} [plus/s] plus 1 3 4} [plus/s] plus 2 3 5}"]);
    let broken = site_in(folder_with(&[("a.elf", "z : nat.")]).path(), &["a.elf"], 1);
    assert_has(&broken["a.html"], &["has errors"]);
}

const HOSTILE: &str = r#"(* <script>alert(1)</script> *)

(* A <img src=x onerror=alert(1)> [link](javascript:alert(1)) ![image](https://example.org/a.png) &lt;b&gt;
   <javascript:alert(1)> [q](https://example.org/"onclick="x) `</code><b>` \end{document} *)
import std/string
spec a"onclick="x&amp where | %$#_~^&b--`!` : a"onclick="x&amp  (*) </pre><script>
spec 判断 : a"onclick="x&amp ->> * where | é∀ℕ₁≠😀 : 判断 X%_1'
thm $%& : |- 判断 %$#_~^&b--`!` = é∀ℕ₁≠😀
data said : string -> set where | say : said "</div><script>\\input{/x}%"
#eval say
#eval $%&
def wrong : nat = "<script>"
"#;

#[test]
fn hostile_text_stays_text_in_html() {
    let page =
        "# <script>x</script>\n\n<script>\nalert(1)\n</script>\n\n```\"><script>\n</pre>\n```\n\n[a]: data:x\n[b][a]";
    let name = if cfg!(unix) { "<b>\"&#?.md" } else { "&#.md" };
    let site = site_of(&[("a.orca", HOSTILE), (name, page), ("b.orca", "(*) \u{202e}\ndef a = set (*) \u{202e}")], 1);
    for (name, html) in site.iter().filter(|(name, _)| name.ends_with(".html")) {
        assert_eq!(html.matches("<script").count(), 2, "{name}");
        assert!(!html.contains('\u{202e}'), "{name}");
    }
    let wanted =
        ["<script>alert(1)</script>", "<img src=x onerror=alert(1)> link image <b>", "spec a\"onclick=\"x&amp "];
    assert_has(&visible(&site["a.html"]), &wanted);
    assert!(names(&site).iter().any(|row| row[0] == "a\"onclick=\"x&amp"));
}

#[test]
fn hostile_text_stays_text_in_latex() {
    let latex = orca(&["doc", "--latex", "-"], HOSTILE).stdout;
    let body = latex.split_once("\\begin{document}").unwrap().1;
    assert!(latex.is_ascii() && !body.contains("\\input") && !body.contains("^^"), "{body}");
    let wanted = [
        r"\ensuremath{\%}\ensuremath{\$}\ensuremath{\#}\_\ensuremath{\sim}",
        r"\ensuremath{\&}b-{}-",
        r"\orcachar{5224}\orcachar{65AD}",
        r"\'{e}\ensuremath{\forall}\ensuremath{\mathbb{N}}\ensuremath{{}_{1}}\ensuremath{\not\mathrel{=}}\orcachar{1F600}",
        r"\ensuremath{\backslash}input\ensuremath{\{}/x\ensuremath{\}}",
    ];
    assert_has(body, &wanted);
    let bare = ["\\\\", "\\{", "\\}", "\\%", "\\#"].iter().fold(body.to_owned(), |text, it| text.replace(it, ""));
    assert!(!bare.contains(['%', '#']) && bare.matches('{').count() == bare.matches('}').count(), "{body}");
}

#[test]
fn latex_has_the_grammars_rules_statements_and_trees() {
    let run = orca(&["doc", "--latex", SAMPLE, "--allow-partial"], "");
    assert_eq!(run.status, 0, "{}", run.stderr);
    let wanted = [
        r"\mid \orcasort{tp}\ \orcaname{\ensuremath{\longrightarrow}}\ \orcasort{tp}",
        "\\inferrule*[right={even-step}]\n    {\\orcaname{even}\\ N}\n    {\\orcaname{even}\\ (\\orcaname{suc}",
        r"\ {\vdash}\ M\ x\ ",
        "\\begin{theorem}[{$\\orcaname{twice}$}]\nFor all $g",
        r"\orcastatus{partial}{It uses $\orcaname{relay}$, which uses $\orcaname{loop}$, which is not shown",
        r"\inferrule*[right={$u$}]",
        r"\[\orcatree{\inferrule*[right={of-lam}]",
    ];
    assert_has(&run.stdout, &wanted);
}

#[test]
fn a_huge_derivation_is_cut() {
    let program = format!(
        "{NAT}spec u where | o : u\nspec j : u ->> * where | leaf : j o | node : j o ->> j o ->> j o\n\
         def full : nat -> (|- j o) where | zero => leaf | (suc n) => node (full n) (full n)\n\
         def tall : nat -> (|- j o) where | zero => leaf | (suc n) => node (tall n) leaf\n#eval full 12\n#eval tall 5000"
    );
    let page = &site_of(&[("a.orca", &program)], 0)["a.html"];
    assert!(page.contains('⋮') && page.matches("\"inference\"").count() <= 802);
    let latex = orca(&["doc", "--latex", "-"], &program).stdout;
    assert!(latex.matches("\\orcaelided{").count() > 1 && latex.matches("\\inferrule").count() < 200);
}

#[test]
fn a_second_run_updates_and_tidies_only_its_own_files() {
    let sources = ["a.orca", "gone.orca", "edited.orca"].map(|name| (name, NAT));
    let folder = folder_with(&[&sources[..], &[("out/notes.html", "mine"), ("out/sub/gone.html", "mine")]].concat());
    let out = folder.path().join("out");
    assert_eq!(orca_in(folder.path(), &["doc", ".", "--out", "out"], "").status, 0);
    let first = read(&out);
    fs::copy(out.join("gone.html"), out.join("copy.html")).unwrap();
    fs::hard_link(out.join("a.html"), out.join("linked.html")).unwrap();
    fs::write(out.join("edited.html"), first["edited.html"].replace("zero", "nought")).unwrap();
    fs::write(folder.path().join("a.orca"), "def changed = set").unwrap();
    assert_eq!(orca_in(folder.path(), &["doc", "a.orca", "--out", "out"], "").status, 0);
    let second = read(&out);
    let left = "a.html copy.html edited.html index.html linked.html names.js notes.html orca.css orca.js sub";
    assert!(second.keys().eq(left.split(' ')), "{:?}", second.keys());
    assert!(second["a.html"].contains("changed") && second["linked.html"] == first["a.html"]);
    assert_eq!(read(&out.join("sub"))["gone.html"], "mine");

    for (args, problem) in [(["a.orca", "edited.orca"], "edited.html"), (["gone.orca", "absent.orca"], "absent.orca")] {
        let run = orca_in(folder.path(), &[&["doc", "--out", "out"], &args[..]].concat(), "");
        assert!(run.status == 2 && run.stderr.contains(problem), "{}", run.stderr);
        assert_eq!(read(&out), second);
    }
}

#[test]
fn nothing_is_written_if_something_of_the_users_is_in_the_way() {
    for path in ["out/index.html", "out/orca.css", "out/a.html/inside", "out"] {
        let folder = folder_with(&[("a.orca", NAT), (path, "mine")]);
        let run = orca_in(folder.path(), &["doc", "a.orca", "--out", "out"], "");
        assert!(run.status == 2 && run.stderr.contains("out"), "{}", run.stderr);
        assert_eq!(fs::read_to_string(folder.path().join(path)).unwrap(), "mine");
        assert!(path == "out" || read(&folder.path().join("out")).len() == 1);
    }
}

#[cfg(unix)]
#[test]
fn no_link_in_the_folder_is_followed_or_removed() {
    use std::os::unix::fs::symlink;
    let folder = folder_with(&[("a.orca", NAT), ("b.orca", NAT), ("mine", "mine")]);
    let (at, doc) =
        (|path| folder.path().join(path), |file, out| orca_in(folder.path(), &["doc", file, "--out", out], ""));
    assert_eq!(doc("a.orca", "other").status, 0);
    let other = read(&at("other"));
    fs::create_dir(at("out")).unwrap();
    for target in ["../mine", "../absent", "../other", "../other/a.html"] {
        let _ = fs::remove_file(at("out/a.html"));
        symlink(target, at("out/a.html")).unwrap();
        assert_eq!(doc("a.orca", "out").status, 2, "{target}");
    }
    // The folder itself may be a link.
    symlink("out", at("way")).unwrap();
    assert_eq!(doc("b.orca", "way").status, 0);
    assert!(at("out/a.html").is_symlink() && at("out/b.html").is_file() && !at("absent").exists());
    assert_eq!((read(&at("other")), fs::read_to_string(at("mine")).unwrap()), (other, "mine".to_owned()));
}

#[test]
fn it_needs_a_folder_or_latex_and_not_both() {
    for args in [&["doc"][..], &["doc", SAMPLE], &["doc", "--out", "x"], &["doc", "--latex", SAMPLE, "--out", "x"]] {
        assert_eq!(orca(args, "").status, 2, "{args:?}");
    }
}
