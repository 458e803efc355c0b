package org.pkcs11rpc.cli.doctor;

import java.io.IOException;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.cert.X509Certificate;
import java.security.interfaces.RSAKey;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.cli.doctor.Chart.Step;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.token.Pins;
import org.pkcs11rpc.cli.token.Signer;
import org.pkcs11rpc.cli.token.Store;
import org.pkcs11rpc.cli.token.Visit;
import org.pkcs11rpc.cli.token.Words;
import org.pkcs11rpc.keystore.connection.Contact;
import org.pkcs11rpc.keystore.connection.Listing;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.client.ModuleCalls;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.TokenInfo;
import org.pkcs11rpc.rpc.types.TokenInfo.Flag;

/** Takes the way that an application would take, and stops at the first fault. It changes nothing, and logs in once. */
public final class Examination {
    private static final int PINGS = 9;
    private static final Duration EXPIRY_NOTICE = Duration.ofDays(30);
    private static final List<String> RELEASES = List.of("0.24 or earlier", "0.25.0 to 0.25.5", "0.25.6 or later");

    private final Pins pins;
    private final Report report;
    private final Chart chart;
    private Step step = Step.ADDRESS;

    public Examination(Pins pins, Report report) {
        this.pins = pins;
        this.report = report;
        this.chart = new Chart(report);
    }

    public void run() throws Failure {
        try {
            Listing token;
            Pkcs11Uri tokenUri;
            Abilities abilities;
            // Closed before the login, since some servers and tokens take only one client.
            try (Visit visit = reach()) {
                handshake(visit);
                token = token(visit);
                tokenUri = visit.uriOf(token);
                abilities = Abilities.of(visit, token.slot());
            }
            step = Step.LOGIN;
            try (Store store = Store.open(pins, token, tokenUri)) {
                chart.pass(step, token.takesPin() ? "The token took the PIN" : "The token needs no PIN");
                String alias = key(store);
                X509Certificate leaf = certificate(store.chain(alias));
                RemoteKey key = store.key(alias);
                signature(store, key, leaf.getPublicKey());
                abilities.show(report);
                Snippets.of(lasting(store.uriOf(key), alias), pins).show(report);
            }
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            Failure failure = Failure.of(e);
            chart.fail(step, failure);
            throw failure;
        }
    }

    /** Tries every address, since one for failover is otherwise first tried on the day that it is needed. */
    private Visit reach() throws IOException {
        List<Transport> addresses = Visit.addresses(pins.target());
        List<IOException> failures = new ArrayList<>();
        Visit first = null;
        for (int address = 0; address < addresses.size(); address++) {
            try {
                Visit visit = Visit.open(pins.target(), address);
                if (first != null && visit.matches().isEmpty()) {
                    chart.warn(Step.ADDRESS, visit.noMatch().getMessage());
                } else {
                    chart.pass(Step.ADDRESS, addresses.get(address).toString());
                }
                if (first == null) {
                    first = visit;
                } else {
                    visit.close();
                }
            } catch (IOException e) {
                failures.add(e);
            }
        }
        if (first != null) {
            failures.forEach(failure -> chart.warn(Step.ADDRESS, String.valueOf(failure.getMessage())));
            return first;
        }
        if (addresses.size() == 1 && !isUnreachable(failures.get(0))) {
            chart.pass(Step.ADDRESS, addresses.get(0).toString());
            step = Step.HANDSHAKE;
        }
        throw Contact.allFailed(failures);
    }

    private static boolean isUnreachable(IOException failure) {
        return failure instanceof ConnectionException e && e.reason() == ConnectionException.Reason.UNREACHABLE;
    }

    private void handshake(Visit visit) throws IOException {
        step = Step.HANDSHAKE;
        long[] nanos = new long[PINGS];
        for (int i = 0; i < PINGS; i++) {
            long start = System.nanoTime();
            visit.call(ModuleCalls.getInfo());
            nanos[i] = System.nanoTime() - start;
        }
        Arrays.sort(nanos);
        int version = visit.client().protocolVersion();
        BigDecimal roundTrip = millis(nanos[PINGS / 2]);
        report.json().put("protocolVersion", version).put("roundTripMillis", roundTrip);
        chart.pass(
                step,
                "Protocol version " + version + " (p11-kit " + RELEASES.get(version) + "); a round trip takes "
                        + roundTrip + " ms");
    }

    private Listing token(Visit visit) throws Failure {
        step = Step.TOKEN;
        Listing token = visit.token();
        TokenInfo info = token.token();
        chart.pass(
                step,
                "\"%s\": %s, %s, serial %s".formatted(info.label(), info.manufacturer(), info.model(), info.serial()));
        if (info.has(Flag.USER_PIN_COUNT_LOW)) {
            chart.warn(step, "A wrong PIN was tried since the last login. Look for a program with an old PIN.");
        }
        if (info.has(Flag.USER_PIN_TO_BE_CHANGED)) {
            chart.warn(step, "The token wants its PIN changed. Run pkcs11rpc change-pin.");
        }
        return token;
    }

    private String key(Store store) throws IOException, GeneralSecurityException {
        step = Step.KEY;
        List<String> aliases = store.privateAliases();
        String alias = aliases.get(0);
        String others = aliases.size() == 1 ? "" : "; the first of " + aliases.size() + ", choose another by --label";
        chart.pass(step, "\"" + alias + "\": " + Words.of(store.key(alias).shape()) + others);
        return alias;
    }

    private X509Certificate certificate(List<X509Certificate> chain) throws Failure {
        step = Step.CERTIFICATE;
        String remedy = "Request one with pkcs11rpc csr, and store it with pkcs11rpc import --chain.";
        if (chain.isEmpty()) {
            throw new Failure(
                    Exit.NOT_FOUND,
                    "The key has no certificate, which TLS needs. " + remedy + " Or name a PEM file by x-chain.");
        }
        Instant now = Instant.now();
        X509Certificate leaf = chain.get(0);
        if (!isValid(leaf, now)) {
            throw new Failure(
                    Exit.FAILED, "The certificate for " + describe(leaf, now) + ". Check the clock. " + remedy);
        }
        chart.pass(step, describe(leaf, now) + "; a chain of " + chain.size());
        for (X509Certificate each : chain) {
            if (!isValid(each, now) || !isValid(each, now.plus(EXPIRY_NOTICE))) {
                chart.warn(step, describe(each, now) + ". Renew it.");
            }
        }
        if (chain.size() == 1 && !leaf.getIssuerX500Principal().equals(leaf.getSubjectX500Principal())) {
            chart.warn(
                    step,
                    "The issuer " + leaf.getIssuerX500Principal()
                            + " is not on the token. Unless peers have it, add it with pkcs11rpc import --chain.");
        }
        return leaf;
    }

    private static boolean isValid(X509Certificate certificate, Instant time) {
        return !time.isBefore(certificate.getNotBefore().toInstant())
                && !time.isAfter(certificate.getNotAfter().toInstant());
    }

    private static String describe(X509Certificate certificate, Instant now) {
        return certificate.getSubjectX500Principal() + " " + Words.validity(certificate, now);
    }

    private void signature(Store store, RemoteKey key, PublicKey certified)
            throws IOException, GeneralSecurityException {
        step = Step.SIGNATURE;
        Signer signer = Signer.of(store, key, null);
        TestSignature.make(signer, certified); // The first one loads classes and finds the key.
        BigDecimal time = millis(TestSignature.make(signer, certified).toNanos());
        report.json().put("signatureMillis", time);
        chart.pass(step, signer.algorithm() + " takes " + time + " ms, and fits the certificate");
        if (key instanceof RSAKey) {
            try {
                TestSignature.make(Signer.of(store, key, Signer.PSS), certified);
            } catch (Failure | SignatureException e) {
                chart.warn(step, "TLS 1.3 needs RSA-PSS, so this key serves only TLS 1.2. " + e.getMessage());
            }
        }
    }

    /** Without the id where the label is enough, so that the configuration outlasts a replacement of the key. */
    private Pkcs11Uri lasting(Pkcs11Uri key, String alias) {
        boolean byLabel = key.object().equals(Optional.of(Bytes.utf8(alias)))
                && pins.target().uri().id().isEmpty();
        return byLabel ? key.withoutPathAttribute("id") : key;
    }

    private static BigDecimal millis(long nanos) {
        return BigDecimal.valueOf(nanos, 6).setScale(2, RoundingMode.HALF_UP);
    }
}
