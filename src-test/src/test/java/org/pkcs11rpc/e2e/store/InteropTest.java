package org.pkcs11rpc.e2e.store;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.nio.ByteBuffer;
import java.security.Key;
import java.security.KeyStore;
import java.security.MessageDigest;
import java.security.Security;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.HexFormat;
import java.util.List;
import java.util.TreeSet;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.files.Pem;

/** The stored format, and that other programs and we read each other's entries. */
class InteropTest {
    private static final Identity RSA = StandardToken.identity(KeyType.RSA);
    private static final Identity EC = StandardToken.identity(KeyType.P256);

    @AutoClose
    private final Stores stores = new Stores();

    private final SoftHsm module = stores.emptyToken();
    private final Token token = module.token("web");
    private final Server server = stores.serve(module);

    @Test
    void p11toolAndSunPkcs11UseWhatWeWrite() throws Exception {
        KeyStore store = stores.load(server.uri("web"));
        Stores.put(store, "rsa", RSA);
        Stores.put(store, "first", EC);
        store.setEntry("ec", store.getEntry("first", null), null);
        store.deleteEntry("first");
        store.setKeyEntry("aes", new SecretKeySpec(StandardToken.aesKey(), "AES"), null, null);
        store.setCertificateEntry("ca", StandardToken.pki().root().cert().x509());

        for (String alias : List.of("rsa", "ec")) {
            String uri = ((TokenKey) store.getKey(alias, null)).uri().toString();
            token.p11tool("--test-sign", uri);
            assertThat(Pem.certificates(Scratch.file(
                            "chain.pem", token.p11tool("--export", token.uri() + ";type=cert;object=" + alias))))
                    .containsExactly((X509Certificate) store.getCertificate(alias));
        }
        assertThat(token.p11tool("--list-all-certs", "--only-urls", token.uri()).lines())
                .hasSize(5);
        assertThat(sunPkcs11("list").lines())
                .containsExactly("aes AES", "ec signs for a chain of 3", "rsa signs for a chain of 3");
    }

    @Test
    void weUseWhatSunPkcs11Writes() throws Exception {
        sunPkcs11("import", "rsa", RSA.pkcs12("rsa", "password").toString());
        sunPkcs11("import", "ec", EC.pkcs12("ec", "password").toString());
        KeyStore store = stores.load(server.uri("web"));

        assertThat(Stores.aliases(store)).containsExactly("ec", "rsa");
        Stores.assertHolds(store, "rsa", RSA);
        Stores.assertHolds(store, "ec", EC);
        store.deleteEntry("rsa");
        assertThat(sunPkcs11("list").lines()).containsExactly("ec signs for a chain of 3");
    }

    @Test
    void weUseWhatP11toolWrites() throws Exception {
        token.p11tool("--write", "--load-privkey", EC.key().pem().toString(), "--label", "tls", token.uri());
        for (Cert cert : EC.chain()) {
            token.p11tool("--write", "--load-certificate", cert.pem().toString(), "--label", "cert", token.uri());
        }

        Stores.assertHolds(stores.load(server.uri("web")), "tls", EC);
    }

    @Test
    void weUseWhatPk12utilWrites() throws Exception {
        NssToken nss = stores.own(NssToken.create());
        nss.writeIdentity("rsa", RSA);
        nss.writeIdentity("ec", EC);
        KeyStore store = stores.load(
                stores.own(Server.startRemote(Generation.newest(), nss)).uri(NssToken.LABEL));

        Stores.assertHolds(store, "rsa", RSA);
        Stores.assertHolds(store, "ec", EC);
    }

    /** Format 1, spelt out, so that no change to the product can move it unnoticed. */
    @Test
    void aTrustedCertificateInFormat1IsRead() throws Exception {
        X509Certificate root = StandardToken.pki().root().cert().x509();
        byte[] text = "PKCS11RPC trusted certificate 1".getBytes(US_ASCII);
        byte[] der = root.getEncoded();
        byte[] marked = ByteBuffer.allocate(8 + text.length + der.length)
                .putInt(text.length)
                .put(text)
                .putInt(der.length)
                .put(der)
                .array();
        token.writeCertificate(
                "ca",
                HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(marked)),
                StandardToken.pki().root().cert(),
                "--private");

        assertThat(stores.load(server.uri("web")).isCertificateEntry("ca")).isTrue();
    }

    private String sunPkcs11(String... arguments) {
        String configuration =
                "--name=peer\nslotListIndex=0\nlibrary=" + Tools.library(Generation.V0_24, module.library());
        return Tools.java(Peer.class, "-XX:TieredStopAtLevel=1")
                .with(configuration)
                .with(arguments)
                .withEnv(module.env())
                .run()
                .orThrow();
    }

    /** SunPKCS11, with the module in its own process. */
    public static final class Peer {
        private Peer() {}

        public static void main(String[] arguments) throws Exception {
            KeyStore store = KeyStore.getInstance(
                    "PKCS11", Security.getProvider("SunPKCS11").configure(arguments[0]));
            store.load(null, Stores.PIN);
            if (arguments[1].equals("import")) {
                char[] password = "password".toCharArray();
                KeyStore file = KeyStore.getInstance(new File(arguments[3]), password);
                store.setKeyEntry(
                        arguments[2],
                        file.getKey(arguments[2], password),
                        null,
                        file.getCertificateChain(arguments[2]));
                return;
            }
            for (String alias : new TreeSet<>(Stores.aliases(store))) {
                Key key = store.getKey(alias, null);
                Certificate[] chain = store.getCertificateChain(alias);
                System.out.println(alias + " "
                        + (chain == null
                                ? key.getAlgorithm()
                                : (Stores.signsFor(store, key, chain[0].getPublicKey()) ? "signs" : "fails")
                                        + " for a chain of " + chain.length));
            }
        }
    }
}
