package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.examples.NettyServer;
import org.pkcs11rpc.fixture.Daemon;
import org.pkcs11rpc.fixture.KeyType;

/** Netty as server and client, with both of its engines. */
class NettyTest {
    private static final String HELLO = "Hello from Netty\n";

    private final EventLoopGroup loop = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());

    @AutoClose("shutdown")
    private final ExecutorService handshakes = Executors.newCachedThreadPool();

    @AutoClose
    private final Site site = Site.standard().withProviderInstalled();

    @AfterEach
    void stop() throws InterruptedException {
        loop.shutdownGracefully(0, 0, TimeUnit.SECONDS).sync();
    }

    static Stream<Arguments> enginesAndKeys() {
        return Stream.of(
                Arguments.of(SslProvider.JDK, KeyType.RSA),
                Arguments.of(SslProvider.JDK, KeyType.P256),
                Arguments.of(SslProvider.JDK, KeyType.ED25519),
                Arguments.of(SslProvider.OPENSSL, KeyType.RSA),
                Arguments.of(SslProvider.OPENSSL, KeyType.P256));
    }

    @ParameterizedTest
    @MethodSource("enginesAndKeys")
    void servesWithoutBlockingItsEventLoop(SslProvider engine, KeyType key) throws Exception {
        KeyStore store = Site.load(site.descriptor(key));
        SslContext tls = engine == SslProvider.JDK
                ? NettyServer.tls(store)
                : boringSsl(store, key.label(), true).build();
        Channel server = NettyServer.serve(tls, loop, handshakes, 0);
        List<Boolean> loopRanDuringSignature = new CopyOnWriteArrayList<>();
        site.tap().on("C_Sign", exchange -> {
            loopRanDuringSignature.add(loop.submit(() -> {}).await(10, TimeUnit.SECONDS));
            return exchange.forward();
        });

        Visitor.assertServes(((InetSocketAddress) server.localAddress()).getPort(), key, HELLO);

        assertThat(loopRanDuringSignature).containsExactly(true, true);
    }

    @ParameterizedTest
    @MethodSource("enginesAndKeys")
    void authenticatesAsAClient(SslProvider engine, KeyType key) throws Exception {
        KeyStore store = Site.load(site.descriptor(key));
        SslContextBuilder builder = engine == SslProvider.JDK ? jdkClient(store) : boringSsl(store, key.label(), false);
        try (Doorman doorman = new Doorman()) {
            for (String protocol : Visitor.PROTOCOLS) {
                SslHandler handler = builder.trustManager(Visitor.trust())
                        .protocols(protocol)
                        .build()
                        .newHandler(ByteBufAllocator.DEFAULT, "localhost", doorman.port(), handshakes);
                Channel channel = new Bootstrap()
                        .group(loop)
                        .channel(NioSocketChannel.class)
                        .handler(handler)
                        .connect(InetAddress.getLoopbackAddress(), doorman.port())
                        .sync()
                        .channel();
                handler.handshakeFuture().sync();
                assertThat(doorman.assertAdmits(key)).isEqualTo(protocol);
                channel.close().await();
            }
        }
    }

    @Test
    void theJdkEngineCannotTakeAKeyAndChain() throws Exception {
        SslContextBuilder keyAndChain = boringSsl(Site.load(site.path(Site.WEB)), "rsa", true);

        assertThatThrownBy(keyAndChain.sslProvider(SslProvider.JDK)::build)
                .isInstanceOf(SSLException.class)
                .hasCauseInstanceOf(KeyStoreException.class);
    }

    @Test
    void theExampleRuns() throws Exception {
        String java = "java -cp '%s:%s:%s' %s %s 0"
                .formatted(
                        Jars.of(NettyServer.class),
                        Jars.path(Jars.plain()),
                        Jars.path(Jars.ofGroups("io/netty")),
                        NettyServer.class.getName(),
                        Site.CLIENT);
        try (Daemon example = site.shell(java).start().awaitLog("Serving https://")) {
            Visitor.assertServes(
                    Site.ports(example, "https://localhost:(\\d+)/").get(0), KeyType.P256, HELLO);
        }
    }

    private static SslContextBuilder jdkClient(KeyStore store) throws GeneralSecurityException {
        KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        keys.init(store, null);
        return SslContextBuilder.forClient().keyManager(keys).sslProvider(SslProvider.JDK);
    }

    private static SslContextBuilder boringSsl(KeyStore store, String alias, boolean isServer)
            throws GeneralSecurityException {
        PrivateKey key = (PrivateKey) store.getKey(alias, null);
        X509Certificate[] chain = Stream.of(store.getCertificateChain(alias)).toArray(X509Certificate[]::new);
        SslContextBuilder builder = isServer
                ? SslContextBuilder.forServer(key, chain)
                : SslContextBuilder.forClient().keyManager(key, chain);
        return builder.sslProvider(SslProvider.OPENSSL);
    }
}
