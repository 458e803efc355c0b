package org.pkcs11rpc.cli;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.logging.LogManager;
import java.util.stream.Stream;
import org.pkcs11rpc.cli.command.ChangePinCommand;
import org.pkcs11rpc.cli.command.CompletionCommand;
import org.pkcs11rpc.cli.command.CsrCommand;
import org.pkcs11rpc.cli.command.DeleteCommand;
import org.pkcs11rpc.cli.command.DoctorCommand;
import org.pkcs11rpc.cli.command.ExportCommand;
import org.pkcs11rpc.cli.command.GenerateCommand;
import org.pkcs11rpc.cli.command.ImportCommand;
import org.pkcs11rpc.cli.command.InitTokenCommand;
import org.pkcs11rpc.cli.command.ListCommand;
import org.pkcs11rpc.cli.command.RotateCommand;
import org.pkcs11rpc.cli.command.SignCommand;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.UnmatchedArgumentException;

/** The {@code pkcs11rpc} command. */
@Command(
        name = "pkcs11rpc",
        description = "Inspects and sets up a PKCS#11 token behind a p11-kit server.",
        synopsisSubcommandLabel = "COMMAND",
        exitCodeListHeading = "%nExit codes:%n",
        footerHeading = "%nExample:%n",
        footer = "  pkcs11rpc doctor 'pkcs11:token=web?x-remote=unix:path=/run/p11-kit/hsm'")
public final class Main {
    /** What the JVM puts in an argument for bytes that the locale cannot decode. */
    private static final char UNDECODED = 0xFFFD;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = ScopeType.INHERIT,
            order = 200,
            description = "Show this help.")
    boolean help;

    @Option(
            names = {"-V", "--version"},
            versionHelp = true,
            description = "Show the version.")
    boolean version;

    private Main() {}

    public static void main(String[] arguments) {
        // The library's warnings repeat what the commands say themselves.
        if (System.getProperty("java.util.logging.config.file") == null) {
            LogManager.getLogManager().reset();
        }
        System.exit(run(Terminal.ofProcess(), arguments));
    }

    /** Runs one command, and gives its exit code. */
    public static int run(Terminal terminal, String... arguments) {
        boolean json = List.of(arguments).contains("--json");
        if (Stream.of(arguments).anyMatch(argument -> argument.indexOf(UNDECODED) >= 0)) {
            String message =
                    "An argument has characters that this locale lacks. Set LC_ALL=C.UTF-8, or use %XX in a URI.";
            return new Report(terminal, json).finish(new Failure(Exit.BAD_INPUT, message));
        }
        CommandLine commands = commands(terminal)
                .setParameterExceptionHandler((error, unused) ->
                        new Report(terminal, json).finish(new Failure(Exit.BAD_INPUT, explain(error))));
        int code = arguments.length == 0 ? showHelp(commands, terminal) : commands.execute(arguments);
        terminal.out().flush();
        terminal.err().flush();
        return code;
    }

    /** It still fails, so that a script whose arguments went missing does not carry on. */
    private static int showHelp(CommandLine commands, Terminal terminal) {
        commands.usage(terminal.out());
        terminal.printError("Missing required subcommand. Choose one of the commands above.");
        return Exit.BAD_INPUT.code();
    }

    private static CommandLine commands(Terminal terminal) {
        CommandLine commands = new CommandLine(new Main())
                .addSubcommand(new ListCommand(terminal))
                .addSubcommand(new DoctorCommand(terminal))
                .addSubcommand(new InitTokenCommand(terminal))
                .addSubcommand(new ChangePinCommand(terminal))
                .addSubcommand(new GenerateCommand(terminal))
                .addSubcommand(new ImportCommand(terminal))
                .addSubcommand(new CsrCommand(terminal))
                .addSubcommand(new RotateCommand(terminal))
                .addSubcommand(new ExportCommand(terminal))
                .addSubcommand(new DeleteCommand(terminal))
                .addSubcommand(new SignCommand(terminal))
                .addSubcommand(new CompletionCommand())
                .setOut(terminal.out())
                .setErr(terminal.err())
                .setExpandAtFiles(false)
                .setCaseInsensitiveEnumValuesAllowed(true);
        Map<String, String> exits = new LinkedHashMap<>();
        Stream.of(Exit.values()).forEach(exit -> exits.put(Integer.toString(exit.code()), exit.meaning()));
        commands.getCommandSpec()
                .versionProvider(() -> new String[] {"pkcs11rpc " + new Pkcs11RpcProvider().getVersionStr()})
                .usageMessage()
                .exitCodeList(exits);
        return commands;
    }

    /** Describes a usage error. picocli's own message would quote unmatched arguments, and one may be a PIN. */
    private static String explain(ParameterException error) {
        String help = " See " + error.getCommandLine().getCommandSpec().qualifiedName() + " --help.";
        if (!(error instanceof UnmatchedArgumentException unmatched)) {
            String message = String.valueOf(error.getMessage());
            return message.replaceFirst("(?is)pin-value=.*", "pin-value=...") + "." + help;
        }
        String option = unmatched.getUnmatched().get(0).replaceFirst("(?s)^(--[a-z-]*|-[a-zA-Z])?.*", "$1");
        if (option.matches("--(.*-)?(pin|pass|password)(-value)?|-p")) {
            return "A PIN or password is never an argument, since other users could see it. Give its file." + help;
        }
        List<String> suggestions = unmatched.getSuggestions();
        String problem = !option.isEmpty()
                ? "There is no option " + option + "."
                : error.getCommandLine().getParent() == null
                        ? "There is no such command."
                        : "There is an argument too many. Put a URI in quotes.";
        return problem + (suggestions.isEmpty() ? "" : " Did you mean " + suggestions.get(0) + "?") + help;
    }
}
