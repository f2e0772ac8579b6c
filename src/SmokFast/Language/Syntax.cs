namespace SmokFast.Language;

/// <summary>A parsed expression, with the stretch of text that it came from.</summary>
internal abstract record Syntax(Range Span);

internal sealed record NumberSyntax(Range Span, double Value) : Syntax(Span);

internal sealed record NameSyntax(Range Span, string Name) : Syntax(Span);

internal sealed record CallSyntax(Range Span, string Function, Syntax[] Arguments) : Syntax(Span);

internal sealed record MemberSyntax(Range Span, Syntax Target, string[] Members) : Syntax(Span);

/// <summary>Terms added or, where <c>Inverted</c>, subtracted. A long sum is one node, so its length is not depth.</summary>
internal sealed record SumSyntax(Range Span, (Syntax Operand, bool Inverted)[] Terms) : Syntax(Span);

/// <summary>Factors multiplied or, where <c>Inverted</c>, divided.</summary>
internal sealed record ProductSyntax(Range Span, (Syntax Operand, bool Inverted)[] Factors) : Syntax(Span);

/// <summary>Smaller ≤ Larger, or the two equal.</summary>
internal sealed record Relation(Range Span, Syntax Smaller, Syntax Larger, bool IsEquality);
