using System.Runtime.InteropServices;
using SmokFast.Language;

namespace SmokFast.Data.Columns;

/// <summary>Numbers the series or paths that some cells name together, in the order met and under their first spelling.</summary>
internal sealed class KeyBook
{
    /// <summary>The unit separator, as a cell may hold a line break.</summary>
    private const char Joint = '\u001F';

    private readonly Dictionary<string, int> codes = new(NameComparer.Instance);
    private readonly List<string[]> keys = [];

    public int Count => keys.Count;

    public string[] CellsOf(int code) => keys[code];

    /// <summary>The code of some cells; −1 if no row has them.</summary>
    public int Find(string[] cells) => codes.GetValueOrDefault(string.Join(Joint, cells), -1);

    public int CodeOf(string[] cells)
    {
        ref int code = ref CollectionsMarshal.GetValueRefOrAddDefault(
            codes,
            string.Join(Joint, cells),
            out bool isKnown
        );
        if (!isKnown)
        {
            code = keys.Count;
            keys.Add(cells);
        }

        return code;
    }
}
