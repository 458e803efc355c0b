package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.ChannelCredentials;
import io.grpc.ServerCredentials;
import io.grpc.netty.shaded.io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.shaded.io.grpc.netty.NettySslContextChannelCredentials;
import io.grpc.netty.shaded.io.grpc.netty.NettySslContextServerCredentials;
import io.grpc.netty.shaded.io.netty.handler.ssl.ClientAuth;
import io.grpc.netty.shaded.io.netty.handler.ssl.OpenSsl;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslContextBuilder;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.stream.Stream;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.e2e.consumers.apps.Greeter;
import org.pkcs11rpc.fixture.KeyType;

/** A gRPC call over mutual TLS, with a token key at each end. */
class GrpcTest {
    @AutoClose
    private final Site site = Site.standard().withProviderInstalled();

    @ParameterizedTest
    @CsvSource({"rsa, ec", "ec, rsa"})
    void boringSslTakesAKeyAndChain(String serverAlias, String clientAlias) throws Exception {
        OpenSsl.ensureAvailability();
        KeyStore store = Site.load(site.path(Site.WEB));
        TrustManagerFactory trust = Visitor.trust();
        ServerCredentials server = server(key(store, serverAlias), chain(store, serverAlias), trust);
        ChannelCredentials client = client(key(store, clientAlias), chain(store, clientAlias), trust);

        assertThat(Greeter.call(server, client)).isEqualTo("CN=%s greets CN=%s", serverAlias, clientAlias);
        assertThat(site.tap().calls("C_Sign")).hasSizeGreaterThanOrEqualTo(2);
    }

    @Test
    void keyManagersWorkOnceBoringSslIsOff() throws Exception {
        String java =
                site.launch("class-path", Greeter.class, Jars.ofGroups("io/grpc", "com/google/guava", "io/perfmark"));
        site.descriptor(KeyType.RSA);

        assertThat(site.shell(Manual.snippet("grpc-jdk-engine") + java + " RSA.p11 " + Site.CLIENT)
                        .output())
                .isEqualTo("CN=rsa greets CN=ec\n");
    }

    private static ServerCredentials server(PrivateKey key, X509Certificate[] chain, TrustManagerFactory trust)
            throws Exception {
        SslContextBuilder tls = GrpcSslContexts.configure(SslContextBuilder.forServer(key, chain));
        tls.trustManager(trust).clientAuth(ClientAuth.REQUIRE);
        return NettySslContextServerCredentials.create(tls.build());
    }

    private static ChannelCredentials client(PrivateKey key, X509Certificate[] chain, TrustManagerFactory trust)
            throws Exception {
        SslContextBuilder tls =
                GrpcSslContexts.forClient().keyManager(key, chain).trustManager(trust);
        return NettySslContextChannelCredentials.create(tls.build());
    }

    private static PrivateKey key(KeyStore store, String alias) throws Exception {
        return (PrivateKey) store.getKey(alias, null);
    }

    private static X509Certificate[] chain(KeyStore store, String alias) throws Exception {
        return Stream.of(store.getCertificateChain(alias)).toArray(X509Certificate[]::new);
    }
}
