package org.pkcs11rpc.e2e.store;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.List;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.fixture.TrustModule;

/** A trust store that is narrowed to a purpose. OpenSSL writes the limits, and p11-kit-trust serves them. */
class TrustPurposeTest {
    private static final Pki PLAIN = Pki.create("Plain");
    private static final Pki MAIL = Pki.create("Mail");
    private static final Pki REJECTED = Pki.create("Rejected");
    private static final Pki ENDED = Pki.create("Ended");
    private static final Pki ENDING = Pki.create("Ending");

    @AutoClose
    private final Stores stores = new Stores();

    private final TrustModule module = stores.own(TrustModule.create());

    TrustPurposeTest() throws IOException {
        module.anchor(PLAIN.root().cert());
        module.anchor(limited(MAIL, "-addtrust", "emailProtection"));
        module.anchor(limited(
                REJECTED, "-addtrust", "serverAuth", "-addtrust", "emailProtection", "-addreject", "serverAuth"));
        module.add("ended.p11-kit", withServerDistrust(ENDED, "Ended root", "200101000000Z"));
        module.add("ending.p11-kit", withServerDistrust(ENDING, "Ending root", "20990101000000Z"));
    }

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void eachPurposeListsItsOwnAnchors(Generation generation) throws Exception {
        String uri =
                "pkcs11:?" + stores.own(Server.startRemote(generation, module)).query();

        assertThat(Stores.aliases(load(uri))).hasSize(5);
        assertThat(Stores.aliases(load(uri + "&x-trust-purpose=server-auth")))
                .containsExactly("Ending root", "Plain root");
        assertThat(Stores.aliases(load(uri + "&x-trust-purpose=email"))).hasSize(5);
        assertThat(Stores.aliases(load(uri + "&x-trust-purpose=1.3.6.1.5.5.7.3.3")))
                .containsExactly("Ended root", "Ending root", "Plain root");
    }

    @Test
    void jsseRefusesAServerUnderACaThatTheHostRejects() throws Exception {
        Server server = stores.own(Server.startRemote(Generation.newest(), module));
        KeyStore store = load("pkcs11:?x-trust-purpose=server-auth&" + server.query());
        TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
        factory.init(store);
        X509TrustManager manager = (X509TrustManager) factory.getTrustManagers()[0];

        manager.checkServerTrusted(PLAIN.issue("server", KeyType.P256).x509Chain(), "UNKNOWN");
        for (Pki refused : List.of(MAIL, REJECTED, ENDED)) {
            X509Certificate[] chain = refused.issue("server", KeyType.P256).x509Chain();
            assertThatThrownBy(() -> manager.checkServerTrusted(chain, "UNKNOWN"))
                    .isInstanceOf(CertificateException.class);
        }
        assertThat(store.getCertificate("pkcs11:object=Mail root")).isNull();
    }

    @Test
    void limitsThatCannotBeReadFailTheLoad() {
        Tap tap = stores.own(Tap.before(stores.own(Server.startRemote(Generation.newest(), module))));
        // Only the requests for the limits ask for fewer than three attributes.
        tap.on(
                "C_GetAttributeValue",
                exchange ->
                        exchange.request().body().length < 60 ? Message.error(Ckr.GENERAL_ERROR) : exchange.forward());

        assertThatThrownBy(() -> load("pkcs11:?x-trust-purpose=server-auth&" + tap.query()))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("GENERAL_ERROR");
    }

    @Test
    void anUnknownPurposeIsRefused() {
        assertThatThrownBy(() -> stores.provider("pkcs11:?x-trust-purpose=servers"))
                .hasMessageContaining("server-auth, client-auth");
    }

    private KeyStore load(String uri) throws Exception {
        return Stores.load(stores.provider(uri), null);
    }

    private static Cert limited(Pki pki, String... options) {
        Path pem = Scratch.path("trusted.pem");
        Tools.openssl("x509", "-in", pki.root().cert().pem().toString(), "-trustout", "-out", pem.toString())
                .with(options)
                .output();
        return new Cert(pem);
    }

    private static String withServerDistrust(Pki pki, String label, String time) throws IOException {
        return "[p11-kit-object-v1]\nlabel: \"" + label + "\"\ntrusted: true\nnss-server-distrust-after: \"" + time
                + "\"\n" + Files.readString(pki.root().cert().pem(), US_ASCII);
    }
}
