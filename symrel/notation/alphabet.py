"""The Unicode letters and signs of formulas, and the LaTeX commands that print them."""

from __future__ import annotations

_LETTERS = """α alpha β beta γ gamma δ delta ϵ epsilon ζ zeta η eta θ theta ϑ vartheta ι iota κ kappa
    λ lambda μ mu ν nu ξ xi π pi ϖ varpi ρ rho ϱ varrho σ sigma ς varsigma τ tau υ upsilon ϕ phi χ chi
    ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega ℓ ell
    ε epsilon φ phi \u00b5 mu \u2206 Delta \u2126 Omega"""
_SIGNS = r"""− - – - × \times · \cdot ⋅ \cdot ∗ * ÷ \div ⁄ / ∕ / ± \pm ∓ \mp ≤ \le ≥ \ge ⩽ \le ⩾ \ge ≠ \ne
    ≈ \approx ≡ \equiv ∞ \infty ∑ \sum ∏ \prod ∫ \int ∂ \partial √ \surd ∈ \in ∉ \notin → \to ↦ \mapsto
    ← \leftarrow ↔ \leftrightarrow ⇄ \rightleftarrows ⇌ \rightleftharpoons ⇒ \Rightarrow ⇔ \Leftrightarrow
    ∧ \land ∨ \lor ¬ \neg ∩ \cap ∪ \cup ⊂ \subset ⊆ \subseteq ∅ \emptyset ∀ \forall ∃ \exists ∼ \sim
    ⊗ \otimes ⊕ \oplus ∝ \propto ≪ \ll ≫ \gg ⌊ \lfloor ⌋ \rfloor ⌈ \lceil ⌉ \rceil ′ ' … \ldots"""


def pairs(table: str) -> dict[str, str]:
    words = table.split()
    return dict(zip(words[::2], words[1::2], strict=True))


GREEK = pairs(_LETTERS)
GREEK_NAMES = frozenset(GREEK.values()) | {"varepsilon", "varphi", "varkappa"}
SIGNS = pairs(_SIGNS)
SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "0123456789+-n", strict=True))
SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₙₛ", "0123456789ijkns", strict=True))
SUPERSCRIPTS |= zip("ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵀ⁽⁾", "abcdefghijklmoprstuvwxyzT()", strict=True)
SUBSCRIPTS |= zip("ₐₑₕₗₘₒₚᵣₜᵤᵥₓ", "aehlmoprtuvx", strict=True)
COMBINING = pairs("\u0304 overline \u0305 overline \u0332 underline \u0303 tilde \u0302 hat \u0307 dot")
