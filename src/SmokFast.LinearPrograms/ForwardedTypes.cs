using System.Runtime.CompilerServices;
using SmokFast.LinearPrograms;

// These lie in the engine, as the C library compares methods without this package.
[assembly: TypeForwardedTo(typeof(ComparisonOptions))]
[assembly: TypeForwardedTo(typeof(MethodResult))]
[assembly: TypeForwardedTo(typeof(MethodStatus))]
