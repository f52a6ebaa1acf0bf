/**
 * Our `git.exe`, which says and hears the same as the script in `shim.ts`. A batch file or a PowerShell script would
 * change its arguments. It is in C# 5, the language of the compiler that comes with Windows.
 */
import { KNOWN_SUBCOMMANDS } from '../holder/abilities';
import { SHIM_FOLDER, TAKES_VALUE } from '../holder/command';
import { isReader } from './plan';
import { ADDRESS_VARIABLE, TICKETS_VARIABLE } from './shim';

export const PROGRAM_SOURCE = String.raw`// Lockkeeper's git, by which commands take turns. It runs the next git.exe on the PATH.
using System;
using System.ComponentModel;
using System.Diagnostics;
using System.IO;
using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Text;

static class LockkeeperGit {
  const int Input = -10, Errors = -12, Inherited = 1, Disk = 1, Pipe = 3;
  const int ExtendedLimits = 9, KillOnClose = 0x2000, SilentBreakaway = 0x1000;
  [DllImport("kernel32")] static extern int GetCurrentProcessId();
  [DllImport("kernel32")] static extern IntPtr GetStdHandle(int which);
  [DllImport("kernel32")] static extern bool SetStdHandle(int which, IntPtr handle);
  [DllImport("kernel32")] static extern int GetFileType(IntPtr handle);
  [DllImport("kernel32")] static extern bool SetHandleInformation(IntPtr handle, int mask, int flags);
  [DllImport("kernel32")] static extern IntPtr CreateJobObjectW(IntPtr security, IntPtr name);
  [DllImport("kernel32")] static extern bool SetInformationJobObject(IntPtr job, int kind, int[] limits, int bytes);
  [DllImport("kernel32")] static extern bool AssignProcessToJobObject(IntPtr job, IntPtr process);

  static string git;
  static int? status;
  static FileStream input;
  static Socket server;

  static string Get(string name) { return Environment.GetEnvironmentVariable(name) ?? ""; }
  static void Set(string name, string value) { Environment.SetEnvironmentVariable(name, value); }
  static bool IsAmong(string word, string words) { return Array.IndexOf(words.Split(' '), word) >= 0; }
  static void Send(params string[] fields) { server.Send(Encoding.UTF8.GetBytes(string.Join("\0", fields) + "\0")); }

  static int Main(string[] words) {
    foreach (string folder in Get("PATH").Replace("\"", "").Split(Path.PathSeparator)) {
      string path = folder + Path.DirectorySeparatorChar + "git.exe";
      if (git == null && folder != "" && !folder.Contains("${SHIM_FOLDER}") && File.Exists(path)) git = Path.GetFullPath(path);
    }
    if (git == null) {
      Console.Error.WriteLine("git: command not found");
      return 127;
    }
    int at = 0;
    while (at < words.Length && words[at].StartsWith("-", StringComparison.Ordinal))
      at += IsAmong(words[at], "${TAKES_VALUE.join(' ')}") ? 2 : 1;
    if (at >= words.Length || !File.Exists(Get("${ADDRESS_VARIABLE}"))) return Run();
    if (Get("GIT_OPTIONAL_LOCKS") == "") Set("GIT_OPTIONAL_LOCKS", "0");
    if (IsAmong(words[at], "${KNOWN_SUBCOMMANDS.filter(isReader).join(' ')}")) return Run();
    try {
      TakeTurn(words);
    } catch (Exception) {
      // Without a server this is plain Git. One that has run is not run again.
    }
    if (server != null) server.Close();
    return status ?? Run();
  }

  static void TakeTurn(string[] words) {
    string[] address = File.ReadAllText(Get("${ADDRESS_VARIABLE}")).Trim().Split(' ');
    server = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true, ReceiveTimeout = 30000 };
    // Else what Git starts would keep the line open, and so the turn.
    SetHandleInformation(server.Handle, Inherited, 0);
    server.Connect(IPAddress.Loopback, int.Parse(address[0]));
    var lines = new StreamReader(new NetworkStream(server), Encoding.UTF8);
    if (lines.ReadLine() != address[2]) return;
    server.ReceiveTimeout = 0;
    Send(address[1], GetCurrentProcessId().ToString(), Get("${TICKETS_VARIABLE}"), Environment.CurrentDirectory,
      Get("GIT_DIR"), Get("GIT_INDEX_FILE"), Get("GIT_TRACE2_EVENT"), git, words.Length.ToString());
    Send(words);
    string settings = Get("GIT_CONFIG_PARAMETERS");
    while (status != 0) {
      string[] line = (lines.ReadLine() ?? "").Split(new[] { ' ' }, 2);
      if (line[0] == "say") Console.Error.WriteLine("lockkeeper: " + line[1]);
      else if (line[0] == "drain") Drain(line[1]);
      else if (line[0] == "go") Go(line[1].Split(new[] { ' ' }, 3), settings);
      else {
        if (line[0] == "quit") status = 1;
        return;
      }
    }
  }

  static void Drain(string path) {
    int kind = GetFileType(GetStdHandle(Input));
    if (kind == Pipe || kind == Disk) {
      input = new FileStream(path, FileMode.Create, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete, 1);
      try {
        Console.OpenStandardInput().CopyTo(input);
      } catch (IOException error) {
        // Git must not take a part of its input for the whole.
        Console.Error.WriteLine("lockkeeper: The command was not started. " + error.Message);
        status = 1;
        throw;
      }
      SetStdHandle(Input, input.SafeFileHandle.DangerousGetHandle());
    }
    Send(input == null ? "" : "kept");
  }

  static void Go(string[] terms, string settings) {
    Set("${TICKETS_VARIABLE}", terms[0]);
    string waits = string.Format("'core.filesRefLockTimeout={0}' 'core.packedRefsTimeout={0}' 'reftable.lockTimeout={0}' ", terms[1]);
    if (terms[1] != "0") Set("GIT_CONFIG_PARAMETERS", (waits + settings).TrimEnd());
    if (terms[2] != "") Set("GIT_TRACE2_EVENT", terms[2]);
    status = Run();
    Send(((uint)status.Value).ToString());
  }

  /// The command line after our own name, untouched: Git splits it by rules of its own.
  static string Arguments() {
    string line = Environment.CommandLine;
    int end = 0;
    for (bool isQuoted = false; end < line.Length && (isQuoted || (line[end] != ' ' && line[end] != '\t')); end++)
      isQuoted ^= line[end] == '"';
    return line.Substring(end).TrimStart(' ', '\t');
  }

  static int Run() {
    if (input != null) input.Seek(0, SeekOrigin.Begin);
    for (int which = Input; which >= Errors; which--) SetHandleInformation(GetStdHandle(which), Inherited, Inherited);
    // Git ends if we are ended. What it starts, such as a daemon, does not.
    IntPtr job = CreateJobObjectW(IntPtr.Zero, IntPtr.Zero);
    int[] limits = new int[IntPtr.Size == 8 ? 36 : 28];
    limits[4] = KillOnClose | SilentBreakaway;
    SetInformationJobObject(job, ExtendedLimits, limits, 4 * limits.Length);
    // Git hears Ctrl-C too, and decides.
    ConsoleCancelEventHandler stay = (sender, key) => key.Cancel = true;
    Console.CancelKeyPress += stay;
    try {
      Process child = Process.Start(new ProcessStartInfo(git, Arguments()) { UseShellExecute = false });
      AssignProcessToJobObject(job, child.Handle);
      child.WaitForExit();
      return child.ExitCode;
    } catch (Win32Exception error) {
      Console.Error.WriteLine("git: " + git + ": " + error.Message);
      return 126;
    } finally {
      Console.CancelKeyPress -= stay;
    }
  }
}
`;
