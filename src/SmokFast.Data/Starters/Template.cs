using System.Text.RegularExpressions;

namespace SmokFast.Data.Starters;

/// <summary>Each has a file of its name in this folder, with @blanks@ to fill.</summary>
internal enum Template
{
    Newsvendor,
    Inventory,
    Storage,
    Shipment,
    Shop,
    Perishable,
    Battery,
    Home,
    Depot,
    Supplier,
}

internal static partial class Templates
{
    public static bool IsAlwaysOngoing(this Template template) =>
        template is Template.Shop or Template.Perishable or Template.Battery or Template.Home || template.HasMembers();

    public static bool HasMembers(this Template template) => template is Template.Depot or Template.Supplier;

    /// <summary>Whether the uncertain value is a price, which is averaged and never zero for lack of a row.</summary>
    public static bool TradesOnPrice(this Template template) =>
        template is Template.Storage or Template.Battery or Template.Home;

    public static string Fill(this Template template, Dictionary<string, string> blanks) =>
        Blank().Replace(template.Text(), blank => blanks[blank.Groups[1].Value]);

    /// <summary>The names that the template declares, which no covariate can have.</summary>
    public static string[] Names(this Template template) =>
        [.. Declaration().Matches(template.Text()).Select(match => match.Groups[1].Value)];

    /// <summary>A string of TOML.</summary>
    public static string Quoted(string text)
    {
        static string Escaped(char character) =>
            character switch
            {
                '"' or '\\' => $"\\{character}",
                _ when char.IsControl(character) => $"\\u{(int)character:X4}",
                _ => $"{character}",
            };
        return $"\"{string.Concat(text.Select(Escaped))}\"";
    }

    public static string List(IEnumerable<string> items) => $"[{string.Join(", ", items.Select(Quoted))}]";

    private static string Text(this Template template)
    {
        string name = $"{template.ToString().ToLowerInvariant()}.toml";
        using var reader = new StreamReader(typeof(Templates).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }

    [GeneratedRegex("@([a-z]+)@")]
    private static partial Regex Blank();

    [GeneratedRegex(@"^(?:# )?([a-z_]+) = ", RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
