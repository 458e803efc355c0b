package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.ProviderException;
import java.security.PublicKey;
import java.security.interfaces.RSAKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.RSAKeyGenParameterSpec;
import java.security.spec.RSAPublicKeySpec;
import java.util.List;
import java.util.concurrent.Future;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tpm;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Ciphers on tpm2-pkcs11. */
@Tag(Tpm.TAG)
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class TpmCipherTest {
    private static final String OAEP = "RSA/ECB/OAEPPadding";

    @AutoClose
    private final Rig rig = new Rig();

    private Server server;
    private Tap tap;
    private Pkcs11RpcProvider provider;
    private KeyStore store;
    private PublicKey publicKey;

    @BeforeAll
    void makeKeys() {
        Tpm tpm = rig.own(Tpm.create());
        server = rig.own(Server.start(tpm));
        tpm.pkcs11Tool(
                "--keypairgen", "--key-type=RSA:2048", "--label=rsa", "--id=01", "--usage-decrypt", "--usage-sign");
        tpm.pkcs11Tool(
                "--write-object=" + Scratch.file("secret", bytes(16)),
                "--type=secrkey",
                "--key-type=AES:16",
                "--label=aes",
                "--id=02",
                "--usage-decrypt",
                "--private",
                "--sensitive",
                "--allowed-mechanisms=AES-CTR");
    }

    @BeforeEach
    void connect() throws Exception {
        tap = Tap.before(server);
        provider = new Pkcs11RpcProvider().configure(tap.uri("web") + "&x-connections=1");
        store = Rig.load(provider, SoftHsm.PIN);
        RSAKey key = (RSAKey) store.getKey("rsa", null);
        publicKey = KeyFactory.getInstance("RSA")
                .generatePublic(new RSAPublicKeySpec(key.getModulus(), RSAKeyGenParameterSpec.F4));
    }

    @AfterEach
    void disconnect() {
        provider.close();
        tap.close();
    }

    @Test
    void everyPairOfOaepDigestsDecryptsAfterOneTrial() throws Exception {
        for (String digest : List.of("SHA-1", "SHA-256", "SHA-512")) {
            for (String mask : List.of("SHA-1", "SHA-256")) {
                OAEPParameterSpec spec = oaep(digest, mask);
                byte[] ciphertext = SunJce.encrypt(OAEP, publicKey, spec, bytes(20));
                assertThat(cipher(OAEP, DECRYPT_MODE, "rsa", spec).doFinal(ciphertext))
                        .as("%s %s", digest, mask)
                        .isEqualTo(bytes(20));
                tap.reset();
                assertThat(cipher(OAEP, DECRYPT_MODE, "rsa", spec).doFinal(ciphertext))
                        .isEqualTo(bytes(20));
                assertThat(tap.calls("C_Decrypt")).hasSize(1);
            }
        }
    }

    @Test
    void badCiphertextsCostNoConnectionAndReachNoOtherCaller() throws Exception {
        OAEPParameterSpec spec = oaep("SHA-256", "SHA-256");
        byte[] good = SunJce.encrypt("RSA", publicKey, null, bytes(20));
        Cipher victim = cipher("RSA", DECRYPT_MODE, "rsa", null);
        Cipher failing = cipher(OAEP, DECRYPT_MODE, "rsa", spec);
        int connections = tap.connectionsOpened();
        tap.reset();

        Future<?> peer = Rig.inBackground(() -> {
            for (int i = 0; i < 10; i++) {
                assertThatThrownBy(() -> failing.doFinal(bytes(255))).isExactlyInstanceOf(BadPaddingException.class);
            }
            return "done";
        });
        do {
            assertThat(victim.doFinal(good)).isEqualTo(bytes(20));
        } while (!peer.isDone());
        peer.get();

        assertThat(victim.doFinal(good)).isEqualTo(bytes(20));
        assertThat(tap.calls("C_Decrypt"))
                .filteredOn(call -> call.code() != Ckr.OK)
                .hasSize(10);
        assertThat(tap.calls("C_DecryptInit")).allMatch(call -> call.code() == Ckr.OK);
        assertThat(tap.calls("C_Login")).isEmpty();
        assertThat(tap.connectionsOpened()).isEqualTo(connections);
    }

    /** The module starts an operation with an imported AES key, and then fails it. */
    @Test
    void aFailedEncryptionCostsNoConnection() throws Exception {
        Cipher failing = cipher("AES/CTR/NoPadding", ENCRYPT_MODE, "aes", null);
        int connections = tap.connectionsOpened();

        for (int i = 0; i < 2; i++) {
            assertThatThrownBy(() -> failing.doFinal(bytes(50)))
                    .isInstanceOf(ProviderException.class)
                    .hasMessageContaining("C_Encrypt failed with CKR_GENERAL_ERROR");
        }

        assertThat(tap.connectionsOpened()).isEqualTo(connections);
    }

    private Cipher cipher(String name, int mode, String alias, AlgorithmParameterSpec parameters) throws Exception {
        Key key = store.getKey(alias, null);
        Cipher cipher = Cipher.getInstance(name, provider);
        cipher.init(mode, key, parameters);
        return cipher;
    }

    private static OAEPParameterSpec oaep(String digest, String mask) {
        return new OAEPParameterSpec(digest, "MGF1", new MGF1ParameterSpec(mask), PSource.PSpecified.DEFAULT);
    }
}
