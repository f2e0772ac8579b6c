namespace SmokFast;

/// <summary>A solver gave up on a linear program. That says nothing about whether the problem is sound.</summary>
public sealed class SolverException : Exception
{
    internal SolverException(string what)
        : base(
            $"the linear solver failed on {what}. The problem may well be sound: numbers of very different sizes are the usual cause, and other units often help."
        ) { }
}
