using System.Text;

namespace SmokFast.Native.Boundary;

/// <summary>What the tool would print to standard error during one call. Any thread may add to it.</summary>
internal sealed unsafe class Messages
{
    private readonly StringBuilder lines = new();
    private readonly Lock gate = new();
    private PinnedText? pinned;

    /// <summary>Only for when the call is over.</summary>
    public byte* Text => (pinned ??= new(lines.ToString())).Start;

    public void Note(string text) => Add("note", text);

    public void Warn(string text) => Add("warning", text);

    public void Fail(string text) => Add("error", text);

    private void Add(string kind, string text)
    {
        lock (gate)
        {
            lines.Append(kind).Append(": ").Append(text.ReplaceLineEndings(" ")).Append('\n');
        }
    }
}
