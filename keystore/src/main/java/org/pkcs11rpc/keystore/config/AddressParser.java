package org.pkcs11rpc.keystore.config;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.URLDecoder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.text.Blanks;
import org.pkcs11rpc.rpc.transport.CommandLine;
import org.pkcs11rpc.rpc.transport.Transport;

/** Reads server addresses: p11-kit's own forms, and ours for TLS, TCP and a hypervisor's vsock. */
record AddressParser(QueryReader query) {
    private static final String VARIABLE = "P11_KIT_SERVER_ADDRESS";
    private static final String FORMS =
            "unix:path=/socket, |command, tls://host:port, tcp://host:port, vsock:cid=N;port=N or vsock:path=/socket;port=N";
    private static final String SOCAT = "socat - VSOCK-CONNECT:{cid}:{port}";

    /** What {@code p11-kit server} prints, for sh or for csh. */
    private static final Pattern PRINTED = Pattern.compile(
            "(?:export |setenv )?" + VARIABLE
                    + "[= ](.*?)(?:[;\\n]\\s*(?:(?:export|setenv) .*|P11_KIT_SERVER_PID=.*)?)?",
            Pattern.DOTALL);

    private static final Pattern NETWORK =
            Pattern.compile("(tls|tcp)://(?:\\[([0-9A-Fa-f:.]+)]|([\\w.-]+)):(\\d{1,5})/?");
    private static final Pattern VSOCK = Pattern.compile("vsock:(?:cid=(\\d{1,10})|path=(.+));port=(\\d{1,10})");

    /** The URI's addresses, or else the default address from the environment. Empty if neither gives one. */
    List<Transport> read(UnaryOperator<@Nullable String> environment) throws IOException {
        List<Transport> transports = new ArrayList<>();
        for (String address : query.all(Setting.REMOTE)) {
            transports.add(parse(Setting.REMOTE, address));
        }
        if (!transports.isEmpty()) {
            return List.copyOf(transports);
        }
        for (String module : query.uri().queryValues("module-path")) {
            return List.of(new LocalModuleTransport(Path.of(module)));
        }
        String address = environment.apply(VARIABLE);
        if (address != null && !address.isBlank()) {
            return List.of(parse(VARIABLE, address));
        }
        String runtime = environment.apply("XDG_RUNTIME_DIR");
        return runtime == null || runtime.isBlank()
                ? List.of()
                : List.of(Transport.unix(Path.of(runtime, "p11-kit", "pkcs11")));
    }

    private Transport parse(Object origin, String text) throws IOException {
        Matcher printed = PRINTED.matcher(Blanks.strip(text));
        String address =
                Blanks.strip(printed.matches() ? printed.group(1) : text).replaceFirst("^([\"'])(.*)\\1$", "$2");
        Matcher network = NETWORK.matcher(address);
        Matcher vsock = VSOCK.matcher(address);
        try {
            if (address.startsWith("|")) {
                return Transport.pipe(CommandLine.split(address.substring(1)));
            } else if (address.matches("unix:path=.+")) {
                return Transport.unix(path(address.substring("unix:path=".length())));
            } else if (network.matches()) {
                return network(network);
            } else if (vsock.matches()) {
                return vsock(vsock);
            }
        } catch (IllegalArgumentException e) {
            throw new IOException(origin + " is \"" + address + "\", which cannot be used: " + e.getMessage(), e);
        }
        String socket = address.replaceFirst("^unix:(//)?", "");
        throw QueryReader.invalid(origin, address, socket.startsWith("/") ? "written unix:path=" + socket : FORMS);
    }

    private Transport network(Matcher address) throws IOException {
        String host = address.group(2) != null ? address.group(2) : address.group(3);
        int port = Integer.parseInt(address.group(4));
        if (port < 1 || port > 65_535) {
            throw new IllegalArgumentException("the port must be from 1 to 65535");
        }
        return address.group(1).equals("tls")
                ? PemTlsTransport.of(host, port, query)
                : Transport.tcp(host, port, !query.flag(Setting.ALLOW_CLEARTEXT));
    }

    private Transport vsock(Matcher address) throws IOException {
        String port = address.group(3);
        if (address.group(1) == null) {
            return Transport.hybridVsock(path(address.group(2)), Long.parseLong(port));
        }
        String relay = query.text(Setting.VSOCK_RELAY).orElse(SOCAT);
        return Transport.pipe(
                CommandLine.split(relay.replace("{cid}", address.group(1)).replace("{port}", port)));
    }

    /** p11-kit percent-encodes the path that it prints. */
    private static Path path(String encoded) {
        return Path.of(URLDecoder.decode(
                encoded.replaceAll("%(?!\\p{XDigit}{2})", "%25").replace("+", "%2B"), UTF_8));
    }
}
