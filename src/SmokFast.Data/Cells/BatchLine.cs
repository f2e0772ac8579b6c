using System.Runtime.ExceptionServices;
using SmokFast.Numerics;

namespace SmokFast.Data.Cells;

/// <summary>Shares a table's batches among threads. Each works on its batch alone, and then hands it in when its turn comes.</summary>
internal sealed class BatchLine(IEnumerable<Batch> batches)
{
    private readonly Lock gate = new();
    private long taken;
    private long turn;
    private ExceptionDispatchInfo? failure;

    /// <summary>Whatever the number of threads, the batches are handed in in order, and the first fault among them is thrown.</summary>
    /// <param name="start">Gives a thread its work alone, and its work in turn.</param>
    public void Run(int threads, Func<(Action<Batch> Alone, Action<Batch> InTurn)> start)
    {
        using IEnumerator<Batch> each = batches.GetEnumerator();
        Team.Run(threads, threads, _ =>
        {
            (Action<Batch> alone, Action<Batch> inTurn) = start();
            while (Volatile.Read(ref failure) is null && Work(each, alone, inTurn)) { }
        });
        failure?.Throw();
    }

    private bool Work(IEnumerator<Batch> each, Action<Batch> alone, Action<Batch> inTurn)
    {
        Batch? batch = null;
        long ticket = 0;
        try
        {
            lock (gate)
            {
                ticket = taken++;
                batch = each.MoveNext() ? each.Current : null;
            }

            if (batch is not null)
            {
                batch.Parse();
                alone(batch);
                AwaitTurn(ticket);
                failure?.Throw();
                inTurn(batch);
            }

            return batch?.Fault is { } fault ? throw fault : batch is not null;
        }
        catch (Exception fault)
        {
            AwaitTurn(ticket);
            failure ??= ExceptionDispatchInfo.Capture(fault);
            return false;
        }
        finally
        {
            AwaitTurn(ticket);
            Volatile.Write(ref turn, ticket + 1);
            batch?.Dispose();
        }
    }

    /// <summary>A turn comes in less time than a thread takes to fall asleep and wake.</summary>
    private void AwaitTurn(long ticket)
    {
        SpinWait wait = default;
        while (Volatile.Read(ref turn) != ticket)
        {
            wait.SpinOnce(sleep1Threshold: -1);
        }
    }
}
