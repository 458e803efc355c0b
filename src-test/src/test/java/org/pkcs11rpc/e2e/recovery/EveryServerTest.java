package org.pkcs11rpc.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.security.Key;
import java.security.KeyStore;
import java.security.Provider;
import java.security.Security;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.spec.SecretKeySpec;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.e2e.signing.Nss;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** One {@code SSLContext} through every kind of loss, on each generation of server, and on a second module. */
class EveryServerTest {
    @AutoClose
    private final Rig rig = new Rig();

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void softHsm(Generation generation) throws Exception {
        survivesEveryLoss(rig.own(Server.start(generation, StandardToken.copy())), Rig.TOKEN);
    }

    @Test
    void nss() throws Exception {
        NssToken token = NssToken.create();
        token.writeIdentity("ec", StandardToken.identity(KeyType.P256));
        Generation generation = Collections.max(Generation.selectedFromVersion(1));
        survivesEveryLoss(rig.own(Server.startRemote(generation, token)), NssToken.LABEL);
    }

    /** NSS has another code for each, and none of them speaks of the login. */
    @Test
    void everyKindOfKeySurvivesALoginThatNssDropped() throws Exception {
        Tap tap = rig.tap(Nss.server());
        KeyStore store = Rig.load(rig.provider(tap.uri(NssToken.LABEL)), NssToken.PIN);
        Key rsa = store.getKey("rsa", null);
        Cipher wrapper = Cipher.getInstance("RSA");
        wrapper.init(Cipher.WRAP_MODE, store.getCertificate("rsa"));
        byte[] wrapped = wrapper.wrap(new SecretKeySpec(StandardToken.aesKey(), "AES"));
        Cipher cipher = Cipher.getInstance("RSA/ECB/PKCS1Padding", store.getProvider());
        KeyAgreement agreement = KeyAgreement.getInstance("ECDH", store.getProvider());
        Signer signer = Signer.of(store, "rsa");
        List<Callable<?>> uses = List.of(
                signer::sign,
                () -> {
                    cipher.init(Cipher.DECRYPT_MODE, rsa);
                    return assertThat(cipher.doFinal(wrapped)).isEqualTo(StandardToken.aesKey());
                },
                () -> {
                    agreement.init(store.getKey("ec", null));
                    agreement.doPhase(store.getCertificate("ec").getPublicKey(), true);
                    return assertThat(agreement.generateSecret()).hasSize(32);
                });

        for (Callable<?> use : uses) {
            use.call();
            tap.dropLogins();
            tap.reset();
            use.call();
            assertThat(tap.calls("C_Login")).hasSize(1);
        }
    }

    private void survivesEveryLoss(Server server, String label) throws Exception {
        Tap tap = rig.tap(server);
        Provider provider = rig.provider(tap.uri(label).replace("?", ";object=ec?"));
        KeyStore store = Rig.load(provider, SoftHsm.PIN);
        KeyManagerFactory keys = KeyManagerFactory.getInstance("SunX509");
        keys.init(store, null);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(keys.getKeyManagers(), null, null);
        Security.addProvider(provider);
        rig.own(() -> Security.removeProvider(provider.getName()));
        shakeHands(context);

        for (Runnable loss : List.<Runnable>of(server::restart, tap::dropSessions, tap::dropLogins)) {
            loss.run();
            tap.reset();
            shakeHands(context);
            assertThat(tap.calls("C_Login")).hasSize(1);
        }
    }

    /** Each client is new, so that no TLS session is resumed without a signature. */
    private static void shakeHands(SSLContext server) throws Exception {
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(StandardToken.pki().trustStore());
        SSLContext client = SSLContext.getInstance("TLS");
        client.init(null, trust.getTrustManagers(), null);
        InetAddress loopback = InetAddress.getLoopbackAddress();
        try (ServerSocket listener = server.getServerSocketFactory().createServerSocket(0, 1, loopback);
                Socket caller = client.getSocketFactory().createSocket(loopback, listener.getLocalPort());
                Socket accepted = listener.accept()) {
            Future<Integer> received = Rig.inBackground(caller.getInputStream()::read);
            accepted.getOutputStream().write(42);
            assertThat(received.get()).isEqualTo(42);
        }
    }
}
