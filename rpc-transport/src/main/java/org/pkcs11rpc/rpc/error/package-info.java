/** Why a call failed: the module refused it, the server cannot take it, or the connection did not carry it. */
@NullMarked
package org.pkcs11rpc.rpc.error;

import org.jspecify.annotations.NullMarked;
