using System.Collections.Concurrent;
using System.Globalization;
using System.Text.RegularExpressions;

namespace SmokFast.Reference;

/// <summary>An expression's value in a period, given what each name is worth in each period.</summary>
public delegate double NaiveValue(Func<string, int, double> valueOf, int period);

/// <summary>Reads an expression of scalars. It simplifies nothing, and computes only the branch of an <c>if</c> that is taken.</summary>
public sealed partial class NaiveFormula
{
    private static readonly ConcurrentDictionary<string, NaiveValue> Known = new();

    private readonly Queue<string> tokens;

    private NaiveFormula(string text) => tokens = new(Token().Matches(text).Select(match => match.Value));

    /// <summary>A comparison is worth 1 where it holds, and otherwise 0.</summary>
    public static NaiveValue Of(string text) => Known.GetOrAdd(text, _ => new NaiveFormula(text).Comparison());

    [GeneratedRegex(@"[\d.]+(e-?\d+)?|\w+|[<>=]=|\S")]
    private static partial Regex Token();

    private static double Apply(string sign, double a, double b) =>
        sign switch
        {
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            "/" => a / b,
            "<" => a < b ? 1 : 0,
            ">" => a > b ? 1 : 0,
            "<=" => a <= b ? 1 : 0,
            ">=" => a >= b ? 1 : 0,
            _ => a == b ? 1 : 0,
        };

    private static NaiveValue Call(string function, NaiveValue[] of) =>
        function switch
        {
            "max" => (names, period) => of.Max(argument => argument(names, period)),
            "min" => (names, period) => of.Min(argument => argument(names, period)),
            "abs" => (names, period) => Math.Abs(of[0](names, period)),
            "square" => (names, period) => Math.Pow(of[0](names, period), 2),
            "if" => (names, period) => of[of[0](names, period) == 1 ? 1 : 2](names, period),
            "lag" => (names, period) => of[0](names, period - (of.Length == 1 ? 1 : (int)of[1](names, period))),
            _ => throw new FormatException($"There is no function {function}."),
        };

    private NaiveValue Comparison() => Chain(Sum, "<", ">", "<=", ">=", "==");

    private NaiveValue Sum() => Chain(Product, "+", "-");

    private NaiveValue Product() => Chain(Primary, "*", "/");

    private NaiveValue Chain(Func<NaiveValue> operand, params string[] signs)
    {
        NaiveValue result = operand();
        while (tokens.TryPeek(out string? next) && signs.Contains(next))
        {
            string sign = tokens.Dequeue();
            NaiveValue left = result;
            NaiveValue right = operand();
            result = (names, period) => Apply(sign, left(names, period), right(names, period));
        }

        return result;
    }

    private NaiveValue Primary()
    {
        string token = tokens.Dequeue();
        if (token == "-")
        {
            NaiveValue operand = Primary();
            return (names, period) => -operand(names, period);
        }

        if (token == "(")
        {
            return Arguments().Single();
        }

        if (char.IsDigit(token[0]))
        {
            double number = double.Parse(token, CultureInfo.InvariantCulture);
            return (_, _) => number;
        }

        if (tokens.TryPeek(out string? next) && next == "(")
        {
            tokens.Dequeue();
            return Call(token, Arguments());
        }

        return (names, period) => names(token, period);
    }

    private NaiveValue[] Arguments()
    {
        List<NaiveValue> arguments = [Comparison()];
        while (tokens.Dequeue() == ",")
        {
            arguments.Add(Comparison());
        }

        return [.. arguments];
    }
}
