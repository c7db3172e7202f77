//! Any character as LaTeX that only prints it, in the standard fonts with `amssymb` and `stmaryrd`.

use unicode_normalization::UnicodeNormalization;

/// Each character, and then its command in mathematics.
const SYMBOLS: &str = r"
    \backslash {\{ }\} $\$ &\& #\# %\% ~\sim ^\hat{\;} `\grave{\;} << >> || *\ast ++ == ''
    α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ϑ\vartheta ι\iota κ\kappa λ\lambda μ\mu µ\mu
    ν\nu ξ\xi οo π\pi ϖ\varpi ρ\rho ϱ\varrho σ\sigma ς\varsigma τ\tau υ\upsilon φ\varphi ϕ\phi χ\chi ψ\psi ω\omega
    Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega ƛ\bar\lambda
    Α\mathrm{A} Β\mathrm{B} Ε\mathrm{E} Ζ\mathrm{Z} Η\mathrm{H} Ι\mathrm{I} Κ\mathrm{K} Μ\mathrm{M} Ν\mathrm{N}
    Ο\mathrm{O} Ρ\mathrm{P} Τ\mathrm{T} Χ\mathrm{X}
    →\rightarrow ←\leftarrow ↔\leftrightarrow ↑\uparrow ↓\downarrow ↕\updownarrow ⇒\Rightarrow ⇐\Leftarrow
    ⇔\Leftrightarrow ⇑\Uparrow ⇓\Downarrow ⇕\Updownarrow ⟶\longrightarrow ⟵\longleftarrow ⟷\longleftrightarrow
    ⟹\Longrightarrow ⟸\Longleftarrow ⟺\Longleftrightarrow ↦\mapsto ⟼\longmapsto ⤇\Mapsto ↠\twoheadrightarrow
    ↞\twoheadleftarrow ↣\rightarrowtail ↪\hookrightarrow ↩\hookleftarrow ⇝\rightsquigarrow ↝\leadsto ⇉\rightrightarrows
    ⇛\Rrightarrow ⇚\Lleftarrow ⇀\rightharpoonup ⇁\rightharpoondown ↼\leftharpoonup ⇌\rightleftharpoons ⇄\rightleftarrows
    ↗\nearrow ↘\searrow ↙\swarrow ↖\nwarrow ⊸\multimap ↾\upharpoonright ↯\lightning ⇢\dashrightarrow ⇾\rightarrowtriangle
    ⊢\vdash ⊣\dashv ⊨\vDash ⊧\models ⊩\Vdash ⊪\Vvdash ⊤\top ⊥\bot ∀\forall ∃\exists ¬\neg ∧\wedge ∨\vee ⋀\bigwedge
    ⋁\bigvee ∅\emptyset ∈\in ∋\ni ⊂\subset ⊃\supset ⊆\subseteq ⊇\supseteq ⊊\subsetneq ∪\cup ∩\cap ⋃\bigcup ⋂\bigcap
    ⊎\uplus ∖\setminus ⊏\sqsubset ⊐\sqsupset ⊑\sqsubseteq ⊒\sqsupseteq ⊓\sqcap ⊔\sqcup ≤\leq ≥\geq ⩽\leqslant ⩾\geqslant
    ≪\ll ≫\gg ≺\prec ≻\succ ≼\preccurlyeq ≽\succcurlyeq ⪯\preceq ⪰\succeq ≲\lesssim ≳\gtrsim ≾\precsim ⋖\lessdot
    ≡\equiv ≈\approx ≃\simeq ≅\cong ∼\sim ≍\asymp ≐\doteq ≜\triangleq ≗\circeq ≟\overset{?}{=} ≔{:}{=} ∷{:}{:} ∶: ⦂: ꞉:
    ∝\propto ∣| ∥\| ‖\| ×\times ÷\div ±\pm ∓\mp −- ∸\dot{-} ∔\dotplus ·\cdot ⋅\cdot ∙\bullet •\bullet ●\bullet ∘\circ ○\circ
    ◦\circ ∗\ast ⋆\star ★\bigstar ⊕\oplus ⊖\ominus ⊗\otimes ⊘\oslash ⊙\odot ⊛\circledast ⊚\circledcirc ⊞\boxplus
    ⊟\boxminus ⊠\boxtimes ⊡\boxdot ⅋\bindnasrepma ⋈\bowtie ⋉\ltimes ⋊\rtimes ⨾\fatsemi ⨟\fatsemi □\square ◻\square
    ■\blacksquare ∎\blacksquare ◇\Diamond ◊\lozenge ⋄\diamond ◆\blacklozenge △\triangle ▽\triangledown ▷\rhd ◁\lhd
    ⊳\rhd ⊲\lhd ⊵\unrhd ⊴\unlhd ▹\triangleright ◃\triangleleft ▸\blacktriangleright ▶\blacktriangleright
    ◂\blacktriangleleft ◀\blacktriangleleft ⟨\langle ⟩\rangle ⟪\langle\!\langle ⟫\rangle\!\rangle ‹\langle ›\rangle «\ll »\gg
    ⟦\llbracket ⟧\rrbracket ⦇\llparenthesis ⦈\rrparenthesis ⌊\lfloor ⌋\rfloor ⌈\lceil ⌉\rceil ⌜\ulcorner ⌝\urcorner
    ⌞\llcorner ⌟\lrcorner ⦃\{\!| ⦄|\!\} ∑\sum ∏\prod ∐\coprod ∫\int ∂\partial ∇\nabla √\surd ∞\infty ℓ\ell ℘\wp ℵ\aleph
    ♭\flat ♮\natural ♯\sharp †\dagger ‡\ddagger ✓\checkmark ∴\therefore ∵\because …\ldots ⋯\cdots ⋮\vdots ′' ″'' °^\circ
    ˘\breve{\;} §\mathsection ¶\mathparagraph ♠\spadesuit ♣\clubsuit ♡\heartsuit ♢\diamondsuit 𝟘\mathbf{0} 𝟙\mathbf{1} 𝟚\mathbf{2}";

const LETTERS: &str = r"ß\ss æ\ae Æ\AE œ\oe Œ\OE ø\o Ø\O ı\i";

const ACCENTS: &str = "\u{300}` \u{301}' \u{302}^ \u{303}~ \u{304}= \u{306}u \u{307}. \u{308}\" \u{30a}r \u{30b}H \
    \u{30c}v \u{323}d \u{327}c";

fn look_up(table: &'static str, character: char) -> Option<&'static str> {
    let entry = table.split_ascii_whitespace().find(|entry| entry.starts_with(character))?;
    Some(if character == '\\' { entry } else { &entry[character.len_utf8()..] })
}

/// Subscripts, superscripts and the mathematical alphabets are plain characters in some style.
fn styled(character: char) -> Option<String> {
    let [plain] = character.nfkd().collect::<Vec<_>>()[..] else { return None };
    let inner = match plain {
        _ if plain.is_ascii_alphanumeric() || matches!(plain, '(' | ')') => plain.to_string(),
        _ => look_up(SYMBOLS, plain)?.to_owned(),
    };
    let style = match character {
        '₀'..='ₜ' | 'ᵢ'..='ᵪ' | 'ⱼ' => "{}_",
        '²' | '³' | '¹' | '⁰'..='ⁿ' | 'ʰ'..='ˤ' | 'ᴬ'..='ᶿ' => "{}^",
        'ℂ' | 'ℍ' | 'ℕ' | 'ℙ' | 'ℚ' | 'ℝ' | 'ℤ' | '𝔸'..='𝕐' => "\\mathbb",
        'ℬ' | 'ℰ' | 'ℱ' | 'ℋ' | 'ℐ' | 'ℒ' | 'ℳ' | 'ℛ' | '𝒜'..='𝒵' | '𝓐'..='𝓩' => {
            "\\mathcal"
        }
        'ℭ' | 'ℌ' | 'ℑ' | 'ℜ' | 'ℨ' | '𝔄'..='𝔷' => "\\mathfrak",
        '𝐀'..='𝐳' | '𝕒'..='𝕫' => "\\mathbf",
        '𝐴'..='𝑧' => "\\mathit",
        _ => return None,
    };
    Some(format!("{style}{{{inner}}}"))
}

fn symbol(character: char) -> Option<String> {
    let negated = || match character.nfd().collect::<Vec<_>>()[..] {
        [plain, '\u{338}'] => Some(format!("\\not\\mathrel{{{}}}", look_up(SYMBOLS, plain)?)),
        _ => None,
    };
    look_up(SYMBOLS, character).map(str::to_owned).or_else(negated).or_else(|| styled(character))
}

fn letter(character: char) -> Option<String> {
    if let Some(command) = look_up(LETTERS, character) {
        return Some(format!("{{{command}}}"));
    }
    let mut parts = character.nfd();
    let base = parts.next().filter(char::is_ascii_alphabetic)?.to_string();
    parts.try_fold(base, |inner, mark| Some(format!("\\{}{{{inner}}}", look_up(ACCENTS, mark)?)))
}

/// For an argument that is set as text. A character that no font has is shown by its number.
pub fn in_text(text: &str) -> String {
    let mut set = String::new();
    for character in text.nfc() {
        match character {
            // Two would be a dash.
            '-' if set.ends_with('-') => set += "{}-",
            '_' => set += "\\_",
            '"' => set += "\\texttt{\\char34}",
            ' ' => set += "\\ ",
            '0'..='9' | '-' | '!' | '?' | '/' | '@' | '(' | ')' | '[' | ']' | ',' | '.' | ':' | ';' => {
                set.push(character)
            }
            _ => {
                let math = || symbol(character).map(|command| format!("\\ensuremath{{{command}}}"));
                set += &letter(character)
                    .or_else(math)
                    .unwrap_or_else(|| format!("\\orcachar{{{:04X}}}", character as u32));
            }
        }
    }
    set
}

/// For punctuation. The braces leave all spacing to the formula's own spaces.
pub fn in_math(text: &str) -> String {
    let piece = |character: char| match character {
        '(' | ')' | '.' => character.to_string(),
        '[' | ']' | ',' | ':' | ';' | '0'..='9' => format!("{{{character}}}"),
        _ => match symbol(character) {
            Some(command) => format!("{{{command}}}"),
            None => format!("\\text{{{}}}", in_text(&character.to_string())),
        },
    };
    text.chars().map(piece).collect()
}
