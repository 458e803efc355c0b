package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.InvalidKeyException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Security;
import java.security.Signature;
import java.security.spec.EdDSAParameterSpec;
import javax.crypto.KeyAgreement;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.signing.Feeding;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Installed ahead of the JDK's providers, we take token keys and leave software keys working, with no connection. */
class FirstPlaceTest {
    private static final byte[] MESSAGE = Feeding.message(32);

    private final Tap tap = Tap.before(StandardToken.server(Generation.newest()));
    private Pkcs11RpcProvider provider;

    @BeforeEach
    void install() {
        provider = new Pkcs11RpcProvider().configure(tap.uri("web") + "&pin-value=" + SoftHsm.PIN);
        assertThat(Security.insertProviderAt(provider, 1)).isOne();
    }

    @AfterEach
    void remove() {
        Security.removeProvider(provider.getName());
        provider.close();
        tap.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"SHA256withRSA", "NONEwithRSA", "RSASSA-PSS", "SHA256withECDSA", "Ed25519", "EdDSA"})
    void softwareKeysWorkEvenIfTheJcaSettledOnUsEarly(String name) throws Exception {
        Algorithm algorithm = new Algorithm(name);
        KeyType type = algorithm.keyTypes().get(0);
        for (boolean early : new boolean[] {false, true}) {
            Signature signature = Signature.getInstance(name);
            if (early) {
                assertThat(signature.getProvider()).isSameAs(provider);
                setPss(signature);
            }
            signature.initSign(StandardToken.identity(type).key().privateKey());
            if (!early) {
                assertThat(signature.getProvider()).isNotSameAs(provider);
                setPss(signature);
            }
            byte[] signed = Algorithm.sign(signature, MESSAGE);
            signature.initVerify(Algorithm.publicKey(type));
            assertThat(Algorithm.verify(signature, MESSAGE, signed)).isTrue();
            assertThat(Algorithm.verify(algorithm.referee(type), MESSAGE, signed))
                    .isTrue();
        }
        assertThat(tap.connectionsOpened()).isZero();
    }

    @Test
    void parametersThatOnlyTheJdkTakesReachIt() throws Exception {
        Signature signature = Signature.getInstance("Ed25519");
        signature.setParameter(new EdDSAParameterSpec(true));
        signature.initSign(StandardToken.identity(KeyType.ED25519).key().privateKey());
        byte[] signed = Algorithm.sign(signature, MESSAGE);

        Signature jdk = Signature.getInstance("Ed25519", "SunEC");
        jdk.initVerify(Algorithm.publicKey(KeyType.ED25519));
        jdk.setParameter(new EdDSAParameterSpec(true));
        assertThat(Algorithm.verify(jdk, MESSAGE, signed)).isTrue();

        PrivateKey onToken = tokenKey(KeyType.ED25519);
        assertThatThrownBy(() -> signature.initSign(onToken))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining("prehash");
    }

    @Test
    void oneObjectServesTokenAndSoftwareKeysInTurn() throws Exception {
        Algorithm algorithm = new Algorithm("SHA256withECDSA");
        Signature signature = Signature.getInstance(algorithm.name());
        signature.initSign(tokenKey(KeyType.BRAINPOOL));
        byte[] signed = Algorithm.sign(signature, MESSAGE);
        signature.initVerify(Algorithm.publicKey(KeyType.BRAINPOOL));
        assertThat(Algorithm.verify(signature, MESSAGE, signed)).isTrue();

        tap.reset();
        signature.initSign(StandardToken.identity(KeyType.P256).key().privateKey());
        algorithm.assertSigns(signature, KeyType.P256, MESSAGE);
        assertThat(tap.calls()).isEmpty();
    }

    @Test
    void macsAndAgreementsOfSoftwareKeysStayWithTheJdk() throws Exception {
        Mac mac = Mac.getInstance("HmacSHA256");
        assertThat(mac.getMacLength()).isEqualTo(32);
        mac.init(new SecretKeySpec(MESSAGE, "HmacSHA256"));
        assertThat(mac.getProvider().getName()).isEqualTo("SunJCE");

        KeyAgreement agreement = KeyAgreement.getInstance("ECDH");
        agreement.init(StandardToken.identity(KeyType.P256).key().privateKey());
        assertThat(agreement.getProvider().getName()).isEqualTo("SunEC");
        assertThat(tap.connectionsOpened()).isZero();
    }

    private PrivateKey tokenKey(KeyType type) throws Exception {
        KeyStore store = KeyStore.getInstance("PKCS11RPC");
        store.load(null, null);
        return (PrivateKey) store.getKey(type.label(), null);
    }

    private static void setPss(Signature signature) throws Exception {
        if (signature.getAlgorithm().equals("RSASSA-PSS")) {
            signature.setParameter(Algorithm.PSS_SHA256);
        }
    }
}
