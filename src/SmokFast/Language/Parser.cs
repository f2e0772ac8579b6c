using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Language;

/// <summary>Reads the expression language by recursive descent.</summary>
internal sealed class Parser
{
    /// <summary>Longer signs first, so that &lt;= is not read as &lt;.</summary>
    private static readonly string[] TestSigns = ["<=", ">=", "==", "<", ">"];

    private readonly Formula formula;
    private readonly string text;
    private int position;
    private int consumed;
    private int depth;

    private Parser(Formula formula)
    {
        Limits.Check(
            formula.Text.Length,
            Limits.ExpressionLength,
            "characters in one expression",
            100.0 * formula.Text.Length,
            formula.Place
        );
        this.formula = formula;
        text = formula.Text;
        Advance(0);
    }

    public static Syntax Expression(Formula formula)
    {
        var parser = new Parser(formula);
        Syntax expression = parser.Sum();
        parser.ExpectEnd();
        return expression;
    }

    /// <summary>An expression, or a comparison that counts as 1 where it holds.</summary>
    public static Syntax Condition(Formula formula)
    {
        var parser = new Parser(formula);
        Syntax left = parser.Sum();
        Syntax condition = parser.Test(left) ?? left;
        parser.ExpectEnd();
        return condition;
    }

    /// <summary>One comparison, or a chain such as <c>0 &lt;= x &lt;= 5</c>.</summary>
    public static List<Relation> Comparisons(Formula formula)
    {
        var parser = new Parser(formula);
        List<Relation> found = [];
        Syntax left = parser.Sum();
        while (parser.RelationSign() is { } relation)
        {
            Syntax right = parser.Sum();
            Range span = left.Span.Start..right.Span.End;
            found.Add(relation == ">=" ? new(span, right, left, false) : new(span, left, right, relation == "=="));
            left = right;
        }

        if (found.Count == 0 || parser.Next is '<' or '>' or '=')
        {
            throw parser.Fault("a constraint needs <=, >= or ==");
        }

        parser.ExpectEnd();
        return found;
    }

    public static bool IsName(string text) => text.Length > 0 && StartsName(text[0]) && text.All(ContinuesName);

    private static bool StartsName(char c) => char.IsLetter(c) || c == '_';

    private static bool ContinuesName(char c) => char.IsLetterOrDigit(c) || c == '_';

    private char Next => position < text.Length ? text[position] : '\0';

    private string? RelationSign() =>
        Take("<=") ? "<="
        : Take(">=") ? ">="
        : Take("==") ? "=="
        : null;

    private TestSyntax? Test(Syntax left)
    {
        if (Array.Find(TestSigns, Take) is not { } sign)
        {
            return null;
        }

        Syntax right = Sum();
        Range span = left.Span.Start..right.Span.End;
        Relation relation = sign[0] == '>' ? new(span, right, left, false) : new(span, left, right, sign == "==");
        return new(span, relation, IsStrict: sign.Length == 1);
    }

    private IfSyntax If(int start)
    {
        const string Form = "as in if(order > 0, 64, 0)";
        TestSyntax test = Test(Sum()) ?? throw Fault($"expected <, <=, >, >= or ==, {Form}");
        Syntax[] branches = Take(",") ? List(Sum, ")") : [];
        return branches is [Syntax then, Syntax otherwise]
            ? new(start..consumed, test, then, otherwise)
            : throw Fault($"if needs one comparison and two values, {Form}");
    }

    private Syntax Sum()
    {
        int start = position;
        List<(Syntax, bool)> terms = [(Product(), false)];
        while (Next is '+' or '-')
        {
            bool subtract = Next == '-';
            Advance(1);
            terms.Add((Product(), subtract));
        }

        return terms.Count == 1 ? terms[0].Item1 : new SumSyntax(start..consumed, [.. terms]);
    }

    private Syntax Product()
    {
        int start = position;
        List<(Syntax, bool)> factors = [(Signed(), false)];
        while (Next is '*' or '/')
        {
            bool divide = Next == '/';
            Advance(1);
            factors.Add((Signed(), divide));
        }

        return factors.Count == 1 ? factors[0].Item1 : new ProductSyntax(start..consumed, [.. factors]);
    }

    private Syntax Signed()
    {
        int start = position;
        int outer = depth;
        bool negative = false;
        for (; Next is '+' or '-'; Advance(1))
        {
            negative ^= Next == '-';
        }

        Deepen();
        int operandStart = position;
        Syntax operand = Primary();
        while (Take("["))
        {
            Deepen();
            string[] members = List(Member, "]");
            operand = new MemberSyntax(operandStart..consumed, operand, members);
        }

        depth = outer;
        return negative ? new SumSyntax(start..consumed, [(operand, true)]) : operand;
    }

    private Syntax Primary()
    {
        int start = position;
        if (Take("("))
        {
            Syntax inner = Sum();
            return Take(")") ? inner with { Span = start..consumed } : throw Fault("expected )");
        }

        if (char.IsAsciiDigit(Next) || Next == '.')
        {
            return Number();
        }

        if (!StartsName(Next))
        {
            throw Fault(
                Next == '*'
                    ? "expected a number, a name or (; for a power, write square(a)"
                    : "expected a number, a name or ("
            );
        }

        string name = Word();
        if (!Take("("))
        {
            return new NameSyntax(start..consumed, name);
        }

        if (name == "if")
        {
            return If(start);
        }

        Syntax[] arguments = List(Sum, ")");
        return new CallSyntax(start..consumed, name, arguments);
    }

    private NumberSyntax Number()
    {
        int start = position;
        int end = position;
        while (
            end < text.Length
            && (
                char.IsAsciiDigit(text[end])
                || text[end] is '.' or 'e' or 'E'
                || (text[end] is '+' or '-' && text[end - 1] is 'e' or 'E')
            )
        )
        {
            end++;
        }

        if (
            !double.TryParse(
                text.AsSpan(start..end),
                NumberStyles.Float,
                CultureInfo.InvariantCulture,
                out double value
            ) || !double.IsFinite(value)
        )
        {
            throw Fault($"{Quote.Of(text[start..end])} is not a finite number");
        }

        Advance(end - start);
        return new(start..end, value);
    }

    private string Member()
    {
        if (Next is not ('"' or '\''))
        {
            return ContinuesName(Next) ? Word() : throw Fault("expected a member, such as [\"north\"]");
        }

        int close = text.IndexOf(Next, position + 1);
        string member = close > 0 ? text[(position + 1)..close] : throw Fault("this quote is never closed");
        Advance(close + 1 - position);
        return member;
    }

    private string Word()
    {
        int end = position;
        while (end < text.Length && ContinuesName(text[end]))
        {
            end++;
        }

        string word = text[position..end];
        Advance(word.Length);
        return word;
    }

    private T[] List<T>(Func<T> item, string close)
    {
        List<T> items = [item()];
        while (Take(","))
        {
            items.Add(item());
        }

        return Take(close) ? [.. items] : throw Fault($"expected a comma or {close}");
    }

    private void Deepen()
    {
        if (++depth > Limits.ExpressionDepth)
        {
            throw Fault($"brackets are nested more than {Limits.ExpressionDepth} deep");
        }
    }

    private void ExpectEnd()
    {
        if (position < text.Length)
        {
            throw Fault(
                Next switch
                {
                    '<' or '>' or '=' => "a comparison belongs in constraints, or in if(a > b, x, y)",
                    '^' => "for a power, write square(a)",
                    _ => $"unexpected {Quote.Of(StringInfo.GetNextTextElement(text, position))}",
                }
            );
        }
    }

    private bool Take(string token)
    {
        bool found = text.AsSpan(position).StartsWith(token, StringComparison.Ordinal);
        if (found)
        {
            Advance(token.Length);
        }

        return found;
    }

    private void Advance(int count)
    {
        consumed = position += count;
        while (position < text.Length && char.IsWhiteSpace(text[position]))
        {
            position++;
        }
    }

    private InputException Fault(string cause) =>
        new(
            formula.Place,
            $"{cause}, {(position < text.Length ? $"at character {position + 1}" : "at the end")} of {Quote.Of(text)}."
        );
}
