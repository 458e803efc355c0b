package org.pkcs11rpc.e2e.consumers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Signature;
import java.util.Collections;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Files as people save them, and what they paste, loaded against a real server. */
class SavedInputTest {
    private static final Identity IDENTITY = StandardToken.identity(KeyType.P256);

    @AutoClose
    private static Server server;

    @AutoClose
    private final Pkcs11RpcProvider provider = new Pkcs11RpcProvider();

    /** The token has no certificate, so the chain can only come from the PEM file. */
    @BeforeAll
    static void serve() {
        Token token = SoftHsm.create().initToken("web");
        token.writePrivateKey("tls", "01", IDENTITY.key());
        token.writePublicKey("tls", "01", IDENTITY.key());
        server = Server.start(Generation.newest(), token.module());
    }

    static Stream<Named<Function<String, byte[]>>> ways() {
        return Stream.of(
                way("clean", "UTF-8", text -> text),
                way("with no last line break", "UTF-8", String::strip),
                way("by Notepad", "UTF-8", text -> "\uFEFF" + text.replace("\n", "\r\n")),
                way("by PowerShell", "UTF-16LE", text -> "\uFEFF" + text.replace("\n", "\r\n")),
                way("big-endian", "UTF-16BE", text -> "\uFEFF" + text),
                way("as UTF-16 with no mark", "UTF-16LE", text -> text),
                way("with blank lines and spaces", "UTF-8", text -> "\n \t" + text.replace("\n", "  \n\n  ")),
                way("from a web page", "UTF-8", text -> "\u00A0" + text.replace("\n", "\u00A0\u200B\n")));
    }

    @ParameterizedTest
    @MethodSource("ways")
    void aDescriptorItsPinFileAndItsChainLoadHoweverTheyWereSaved(Function<String, byte[]> save) throws Exception {
        Path pin = Scratch.file("pin", save.apply(SoftHsm.PIN + "\n"));
        Path chain = Scratch.file("chain.pem", save.apply(Manual.read(IDENTITY.chainPem())));
        KeyStore store = load(save.apply("""
                # The shop's key
                pkcs11:token=web
                  ?x-remote=%s
                  &pin-source=%s
                  &x-chain=%s
                """.formatted(server.address(), pin, chain)), null);

        assertThat(store.getCertificateChain("tls")).containsExactly(IDENTITY.x509Chain());
        assertSigns(store);
    }

    @Test
    void whatTheServerPrintedIsAnAddress() throws Exception {
        String line = printedLine();
        assertThat(line).startsWith("P11_KIT_SERVER_ADDRESS=unix:path=");

        assertSigns(load(("pkcs11:token=web?x-remote=" + line + "\n").getBytes(UTF_8), SoftHsm.PIN));
    }

    @Test
    void whatTheServerPrintedIsNoDescriptorButTheAdviceIs() throws Exception {
        Throwable refusal = catchThrowable(() -> load(server.log().getBytes(UTF_8), SoftHsm.PIN));
        assertThat(refusal).isInstanceOf(IOException.class).hasMessageContaining("address of a p11-kit server");

        String advice = refusal.getMessage().replaceFirst(".*Write this instead: ", "");
        assertSigns(load(advice.getBytes(UTF_8), SoftHsm.PIN));
    }

    @ParameterizedTest
    @CsvSource({"JKS, a JKS key store", "JCEKS, a JCEKS key store", "PKCS12, a PKCS#12 key store"})
    void anotherKeyStoreIsNamed(String type, String description) throws Exception {
        KeyStore other = KeyStore.getInstance(type);
        other.load(null, null);
        other.setCertificateEntry("own", IDENTITY.cert().x509());
        ByteArrayOutputStream file = new ByteArrayOutputStream();
        other.store(file, "changeit".toCharArray());

        assertThatThrownBy(() -> load(file.toByteArray(), "changeit"))
                .isInstanceOf(IOException.class)
                .hasMessageContainingAll("is " + description, "key store type " + type, "pkcs11:token=");
    }

    @ParameterizedTest
    @MethodSource("ways")
    void aSunPkcs11ConfigurationIsTranslated(Function<String, byte[]> save) {
        byte[] file = save.apply("name = Hsm\nlibrary = /opt/vendor/libhsm.so\nslot = 3\n");

        assertThatThrownBy(() -> load(file, null))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("is a SunPKCS11 configuration")
                .hasMessageEndingWith("Write this instead: pkcs11:slot-id=3?module-path=/opt/vendor/libhsm.so");
    }

    private static Named<Function<String, byte[]>> way(String name, String charset, UnaryOperator<String> edit) {
        return Named.of(name, text -> edit.apply(text).getBytes(Charset.forName(charset)));
    }

    private static String printedLine() {
        return server.log()
                .lines()
                .filter(line -> line.contains("SERVER_ADDRESS"))
                .findFirst()
                .orElseThrow();
    }

    private KeyStore load(byte[] file, String password) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
        store.load(new ByteArrayInputStream(file), password == null ? null : password.toCharArray());
        return store;
    }

    private void assertSigns(KeyStore store) throws GeneralSecurityException {
        assertThat(Collections.list(store.aliases())).containsExactly("tls");
        Signature signer = Signature.getInstance("SHA256withECDSA", provider);
        signer.initSign((PrivateKey) store.getKey("tls", null));
        Signature verifier = Signature.getInstance("SHA256withECDSA", "SunEC");
        verifier.initVerify(IDENTITY.key().publicKey());
        assertThat(verifier.verify(signer.sign())).isTrue();
    }
}
