using Apache.Arrow;
using ParquetSharp;
using ParquetSharp.Arrow;
using SmokFast.Faults;

namespace SmokFast.Data.Writing;

/// <summary>Writes Parquet, with checksums, holding one row group at a time.</summary>
internal sealed class ParquetWriter : ArrowWriter
{
    private readonly FileWriter file;

    public ParquetWriter(Stream stream, OutputColumn[] columns)
        : base(columns)
    {
        if (columns.CountBy(column => column.Heading).FirstOrDefault(pair => pair.Value > 1).Key is { } repeated)
        {
            throw new InputException(
                $"Parquet cannot hold two columns named {Quote.Of(repeated)}; choose the columns with --keep."
            );
        }

        using var packing = new WriterPropertiesBuilder();
        using var typing = new ArrowWriterPropertiesBuilder();
        using WriterProperties packed = packing.Compression(Compression.Snappy).EnablePageChecksum().Build();
        using ArrowWriterProperties typed = typing.StoreSchema().Build();
        file = new(stream, Schema, packed, typed, leaveOpen: true);
    }

    public override void Finish()
    {
        Flush();
        Guard(file.Close);
    }

    public override void Dispose() => file.Dispose();

    protected override void Take(RecordBatch batch) => Guard(() => file.WriteRecordBatch(batch));

    /// <summary>The library reports a full disk as a fault of its own.</summary>
    private static void Guard(Action write)
    {
        try
        {
            write();
        }
        catch (ParquetException fault)
        {
            throw new IOException(Quote.OneLine(fault.Message), fault);
        }
    }
}
