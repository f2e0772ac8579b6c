namespace SmokFast.Data.Columns;

/// <summary>A list of whole numbers that grows a chunk at a time, and so is never copied.</summary>
internal sealed class IntColumn
{
    /// <summary>Chunks of 16,384 stay off the large-object heap.</summary>
    public const int Shift = 14;
    public const int Chunk = 1 << Shift;

    private readonly List<int[]> chunks = [];

    public int Count { get; private set; }

    public ref int this[int row] => ref chunks[row >> Shift][row & (Chunk - 1)];

    public void Add(int value)
    {
        if (Count % Chunk == 0)
        {
            chunks.Add(new int[Chunk]);
        }

        this[Count++] = value;
    }
}
