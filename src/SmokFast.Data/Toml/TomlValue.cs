using SmokFast.Faults;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace SmokFast.Data;

/// <summary>A TOML value that knows its key and its line, so that every complaint about it can name them.</summary>
internal sealed class TomlValue
{
    private readonly object content;

    private TomlValue(object content, string key, string place) => (this.content, Key, Place) = (content, key, place);

    public string Key { get; }

    public string Place { get; }

    public bool IsTable => content is OrderedDictionary<string, TomlValue>;

    public bool IsList => content is TomlValue[];

    public bool IsNumber => content is double;

    public IEnumerable<TomlValue> Members => Table.Values;

    /// <summary>A list's items; anything else is a list of one.</summary>
    public TomlValue[] Items => content as TomlValue[] ?? [this];

    public string Text => content as string ?? throw Fault("must be text in quotes");

    public double Number =>
        content is double number && double.IsFinite(number) ? number : throw Fault("must be a finite number");

    public long WholeNumber =>
        content is double number && double.IsInteger(number)
            ? (long)Math.Clamp(number, -1e18, 1e18)
            : throw Fault("must be a whole number");

    /// <summary>Text, or a number as it would be written.</summary>
    public string Spelling =>
        content is double
            ? Number.ToString(System.Globalization.CultureInfo.InvariantCulture)
            : content as string ?? throw Fault("must be a number, or text in quotes");

    public double Infinity => IsInfinite ? (double)content : throw Fault("must be inf or -inf");

    public bool Truth => content is bool truth ? truth : throw Fault("must be true or false");

    public bool IsInfinite => content is double number && double.IsInfinity(number);

    private OrderedDictionary<string, TomlValue> Table =>
        content as OrderedDictionary<string, TomlValue> ?? throw Fault("must be a table, such as { min = 0 }");

    public TomlValue? this[string key] => Table.GetValueOrDefault(key);

    public static TomlValue Parse(string text, string file)
    {
        TomlText.RequireShallow(text, file);
        DocumentSyntax document;
        try
        {
            document = SyntaxParser.Parse(TomlText.WithPlainSpaces(text), file, true);
        }
        catch (Tomlyn.TomlException fault)
        {
            throw new InputException(file, $"this is not valid TOML: {fault.Message}", fault);
        }

        if (document.Diagnostics.FirstOrDefault(message => message.Kind == DiagnosticMessageKind.Error) is { } error)
        {
            string hint = text.AsSpan().ContainsAny('“', '”') ? " Curly quotes must be straight ones (\")." : "";
            throw new InputException(
                $"{file}:{error.Span.Start.Line + 1}",
                $"this is not valid TOML: {Quote.OneLine(error.Message).TrimEnd('.')}.{hint}"
            );
        }

        TomlValue root = NewTable("the file", $"{file}:1");
        root.Fill(document.KeyValues, file);
        foreach (TableSyntaxBase table in document.Tables)
        {
            string[] keys = KeysOf(table.Name!);
            string place = PlaceOf(table.Name!, file);
            TomlValue target = table is TableArraySyntax ? NewTable(keys[^1], place) : root.Descend(keys, place);
            target.Fill(table.Items, file);
            if (table is TableArraySyntax)
            {
                TomlValue owner = root.Descend(keys[..^1], place);
                owner.Table[keys[^1]] = new((TomlValue[])[.. owner[keys[^1]]?.Items ?? [], target], keys[^1], place);
            }
        }

        return root;
    }

    /// <summary>Refuses any other key, since a misspelt one would otherwise be ignored in silence.</summary>
    public TomlValue Allowing(params string[] keys) =>
        Members.FirstOrDefault(member => !keys.Contains(member.Key)) is { } unknown
            ? throw new InputException(
                unknown.Place,
                $"{Quote.Of(unknown.Key)} is not a key of {(Key == "the file" ? Key : Quote.Of(Key))}; there are {Quote.List(keys, 20)}.{Quote.Suggestion(unknown.Key, keys)}"
            )
            : this;

    public TomlValue Required(string key) =>
        this[key]
        ?? throw new InputException(Place, $"{(Key == "the file" ? Key : Quote.Of(Key))} needs {Quote.Of(key)}.");

    public InputException Fault(string cause) => new(Place, $"{Quote.Of(Key)} {cause}.");

    private static TomlValue NewTable(string key, string place) =>
        new(new OrderedDictionary<string, TomlValue>(), key, place);

    private static string PlaceOf(SyntaxNode node, string file) => $"{file}:{node.Span.Start.Line + 1}";

    private static string[] KeysOf(KeySyntax key) =>
        [
            .. key
                .DotKeys.Select(part => part.Key)
                .Prepend(key.Key)
                .Select(part => (part as BareKeySyntax)?.Key?.Text ?? (part as StringValueSyntax)?.Value ?? ""),
        ];

    private static TomlValue From(ValueSyntax syntax, string key, string file)
    {
        string place = PlaceOf(syntax, file);
        return syntax switch
        {
            StringValueSyntax text => new(text.Value ?? "", key, place),
            IntegerValueSyntax integer => new((double)integer.Value, key, place),
            FloatValueSyntax real => new(real.Value, key, place),
            BooleanValueSyntax truth => new(truth.Value, key, place),
            ArraySyntax list => new(list.Items.Select(item => From(item.Value!, key, file)).ToArray(), key, place),
            InlineTableSyntax table => NewTable(key, place).Fill(table.Items.Select(item => item.KeyValue!), file),
            _ => new(syntax, key, place),
        };
    }

    private TomlValue Fill(IEnumerable<KeyValueSyntax> pairs, string file)
    {
        foreach (KeyValueSyntax pair in pairs)
        {
            string[] keys = KeysOf(pair.Key!);
            string place = PlaceOf(pair.Key!, file);
            if (!Descend(keys[..^1], place).Table.TryAdd(keys[^1], From(pair.Value!, keys[^1], file)))
            {
                throw new InputException(place, $"{Quote.Of(keys[^1])} is given twice.");
            }
        }

        return this;
    }

    private TomlValue Descend(string[] keys, string place) =>
        keys.Aggregate(this, (table, key) => table[key] ?? (table.Table[key] = NewTable(key, place)));
}
