using System.Collections.Concurrent;

namespace SmokFast.Data.Cells;

/// <summary>The rows of a delimited text file, cut into chunks that end with a row and so can be parsed apart.</summary>
internal sealed class CsvRows(TextFile file, char separator, int skippedLines, long estimatedRows) : IRowSource
{
    /// <summary>With its cells, a chunk stays in a core's own cache.</summary>
    public const int ChunkCharacters = 1 << 17;

    public long EstimatedRows => estimatedRows;

    /// <summary>Blank lines and those within a cell count too.</summary>
    public long CountRows() =>
        Chunks(ChunkCharacters)
            .Sum(chunk =>
            {
                using (chunk)
                {
                    return (long)chunk.LineCount;
                }
            });

    public IEnumerable<Batch> Batches(int[]? columns) => Chunks(ChunkCharacters);

    public IEnumerable<CsvBatch> Chunks(int size)
    {
        using TextReader text = file.Open();
        for (int skipped = 0; skipped < skippedLines; skipped++)
        {
            text.ReadLine();
        }

        ConcurrentBag<CsvBatch> spare = [];
        List<char> unfinished = [];
        int line = skippedLines + 1;
        while (unfinished.Count > 0 || text.Peek() >= 0)
        {
            CsvBatch chunk = spare.TryTake(out CsvBatch? used) ? used : new(file.Source.Name, separator, spare.Add);
            chunk.Fill(text, size, unfinished, line);
            line += chunk.LineCount;
            yield return chunk;
        }
    }
}
