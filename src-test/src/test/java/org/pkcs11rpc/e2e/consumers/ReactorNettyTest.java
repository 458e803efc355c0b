package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.time.Duration;
import javax.net.ssl.KeyManagerFactory;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.fixture.KeyType;
import reactor.core.publisher.Mono;
import reactor.netty.DisposableServer;
import reactor.netty.http.client.HttpClient;
import reactor.netty.http.server.HttpServer;

/** Reactor Netty as server and client, with BoringSSL on the class path. */
class ReactorNettyTest {
    private static final String HELLO = "Hello from Reactor Netty";

    @AutoClose
    private final Site site = Site.standard().withProviderInstalled();

    @ParameterizedTest
    @CsvSource({"RSA", "P256"})
    void serves(KeyType key) throws Exception {
        KeyManagerFactory keys = site.keyManagers(key);
        SslContext tls =
                SslContextBuilder.forServer(keys).sslProvider(SslProvider.JDK).build();
        HttpServer server = HttpServer.create().secure(spec -> spec.sslContext(tls));

        DisposableServer bound = server.host("127.0.0.1")
                .handle((request, response) -> response.sendString(Mono.just(HELLO)))
                .bindNow();
        try {
            Visitor.assertServes(bound.port(), key, "HTTP/1.0 200", HELLO);
        } finally {
            bound.disposeNow();
        }
    }

    @ParameterizedTest
    @CsvSource({"RSA", "P256"})
    void authenticatesAsAClient(KeyType key) throws Exception {
        SslContext tls = SslContextBuilder.forClient()
                .keyManager(site.keyManagers(key))
                .trustManager(Visitor.trust())
                .sslProvider(SslProvider.JDK)
                .build();
        try (Doorman doorman = new Doorman()) {
            String page = HttpClient.newConnection()
                    .secure(spec -> spec.sslContext(tls))
                    .get()
                    .uri("https://127.0.0.1:" + doorman.port())
                    .responseSingle((response, body) -> body.asString())
                    .block(Duration.ofMillis(Visitor.PATIENCE_MILLIS));

            assertThat(page).isEqualTo("CN=" + key.label());
            doorman.assertAdmits(key);
        }
    }
}
