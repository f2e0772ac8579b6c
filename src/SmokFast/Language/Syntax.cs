namespace SmokFast.Language;

/// <summary>A parsed expression, with the stretch of text that it came from.</summary>
internal abstract record Syntax(Range Span)
{
    public IEnumerable<Syntax> Operands() =>
        this switch
        {
            CallSyntax { Function: "sum" } sum => [sum.Arguments[0]],
            CallSyntax call => call.Arguments,
            MemberSyntax member => [member.Target],
            SumSyntax sum => sum.Terms.Select(term => term.Operand),
            ProductSyntax product => product.Factors.Select(factor => factor.Operand),
            TestSyntax test => [test.Relation.Smaller, test.Relation.Larger],
            IfSyntax choice => [choice.Test, choice.Then, choice.Otherwise],
            _ => [],
        };

    public IEnumerable<string> Names() =>
        this is NameSyntax name ? [name.Name] : Operands().SelectMany(operand => operand.Names());
}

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

/// <summary>1 where the relation holds, and otherwise 0. A strict one does not hold where its sides are equal.</summary>
internal sealed record TestSyntax(Range Span, Relation Relation, bool IsStrict) : Syntax(Span);

internal sealed record IfSyntax(Range Span, TestSyntax Test, Syntax Then, Syntax Otherwise) : Syntax(Span);
